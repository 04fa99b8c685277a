"""Checking and running studies, alone or in batches, and what a run returns."""
