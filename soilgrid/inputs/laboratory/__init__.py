"""A laboratory's deliveries, in any layout, as one table with a row for each sample."""
