"""A beam search over the job order of a flow shop, guided by prices of time."""
