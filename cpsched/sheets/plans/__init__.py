"""From a schedule to tables, and back."""
