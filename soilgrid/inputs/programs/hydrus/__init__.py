"""A HYDRUS-1D project folder (file version 4), as far as soilgrid's solver covers it."""
