"""Sums over jobs in small flow shops: prices on every (machine, job, end), and a search in layers that they prune."""
