"""The list search: it changes one order of all operations, and times all of it again. It takes every rule."""
