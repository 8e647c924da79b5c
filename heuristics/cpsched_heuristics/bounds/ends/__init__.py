"""Prices for the end of each operation, which bound sums over jobs in small shops and prune their provers."""
