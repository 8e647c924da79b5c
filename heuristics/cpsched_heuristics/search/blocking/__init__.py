"""Searches for shops without buffers, where a job holds its machine until it can move on."""
