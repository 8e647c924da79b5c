"""The searches for shops with more than one stage."""
