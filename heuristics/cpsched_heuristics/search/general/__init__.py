"""The search that takes every rule."""
