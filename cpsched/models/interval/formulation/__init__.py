"""The variables and constraints of the interval model, for all of a plant or for a window of it."""
