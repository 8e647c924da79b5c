"""The library's functions. What users pass (a path, a dict, a frame) becomes data here, once."""
