"""A plan as people see it, whether a terminal, a sheet or a chart shows it."""
