"""The search's parts for makespan on parallel machines."""
