"""The five kinds of study. Each has a schema, and three stages: read, compute and present."""
