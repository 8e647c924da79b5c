"""The compact form of a problem without rules, in which job orders decide everything."""
