"""Searches for the least makespan, or the least longest delay, of jobs on routes."""
