"""Sums over jobs in small flow shops: a search in layers, pruned by priced ends."""
