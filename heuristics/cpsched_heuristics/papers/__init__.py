"""The published methods, one to a file. They run on one thread, and share no moves with the tuned search."""
