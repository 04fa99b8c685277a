"""The maps and the parts of a report that several kinds have."""
