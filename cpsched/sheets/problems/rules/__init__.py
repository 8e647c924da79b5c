"""The sheets of plant rules: open time, crews and tools, predecessors and fixed work."""
