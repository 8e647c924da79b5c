"""The tuned search: one frame, and a part for each kind of shop."""
