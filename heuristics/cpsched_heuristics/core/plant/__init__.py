"""The general form of a problem: a graph of operations, with every rule."""
