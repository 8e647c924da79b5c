"""From a file to tables of values, and back."""
