"""Small synthetic studies, and every number of their results worked out without soilgrid."""
