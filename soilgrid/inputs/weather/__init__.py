"""Records of wind, rain and evaporation."""
