"""A bound on the sums over jobs, from a price for the time of each machine and resource."""
