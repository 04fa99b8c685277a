"""What several kinds of study have in common, in the same three stages."""
