"""The checker, and exact timing. They share no code with any solver."""
