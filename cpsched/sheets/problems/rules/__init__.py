"""The sheets of plant rules: open time, changeovers, crews and tools, predecessors and fixed work."""
