"""The sources of a working plant, and what builds up in its soil."""
