"""Reading and writing problems and schedules, in every format."""

from cpsched.formats.reading import read, read_schedule
from cpsched.formats.writing import write_problem, write_result

__all__ = ["read", "read_schedule", "write_problem", "write_result"]
