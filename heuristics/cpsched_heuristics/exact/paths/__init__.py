"""Branch and price for sums over jobs on one stage: each machine takes a path through a network of (job, end)."""
