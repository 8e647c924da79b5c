"""Many solves at once: a folder against its best known values, or a list of problems; here or on a Dask cluster."""

from cpsched.studies.benchmark.batch import solve_many
from cpsched.studies.benchmark.campaign import bench
from cpsched.studies.benchmark.process import LostRunError
from cpsched.studies.benchmark.rows import Row, read_rows
from cpsched.studies.benchmark.summary import Benchmark, Summary

__all__ = ["Benchmark", "LostRunError", "Row", "Summary", "bench", "read_rows", "solve_many"]
