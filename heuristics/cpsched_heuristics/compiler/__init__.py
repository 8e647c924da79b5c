"""When and where kernels are compiled, and what a solve does meanwhile. Edits here recompile nothing."""
