"""From a problem to arrays of ticks, and from a solver's orders to a result."""
