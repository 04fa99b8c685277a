"""From the samples of a site to the soil to treat."""
