"""What a side process loads while the run itself starts."""

import soilgrid.geostats.posterior
