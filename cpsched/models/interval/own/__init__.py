"""The interval model with a user's own constraints."""
