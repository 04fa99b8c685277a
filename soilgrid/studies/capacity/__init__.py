"""Carrying capacity, health risk and remediation targets."""
