"""A Lagrangian bound for one stage that counts the setups between batches, and takes whole order books."""
