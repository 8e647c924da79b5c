"""Proofs that the rules cannot all hold, narrowed down to a few rules in the user's words."""
