"""From tables to a problem, and back."""
