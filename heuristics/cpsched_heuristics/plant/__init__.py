"""The engine for plant rules: a graph of operations, its timing, and one search that takes every rule."""
