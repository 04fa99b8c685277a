"""The files of AERMOD, HYDRUS-1D and EPA PMF."""
