"""What every engine builds on: the tables, their timing, the run, and the driver of searches."""
