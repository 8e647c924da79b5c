"""Convex sums over jobs in a flow shop: annealing that prices most moves by a few places of the queues."""
