"""The searches for one stage of parallel machines."""
