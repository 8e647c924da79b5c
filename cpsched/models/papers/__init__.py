"""The papers' mixed-integer models, with their own variables and linear constraints, solved by CP-SAT."""
