"""Runs the tests on up to four cores: python3 scripts/test.py [PYTEST ARGUMENTS]. With -n 0 they use one process."""

import sys

from environment import ROOT, run_module

# Each process starts with one run of neighbouring tests, so that two seldom compile the same kernel.
PARALLEL = ["--numprocesses=logical", "--maxprocesses=4", "--dist=worksteal"]

if __name__ == "__main__":
    run_module(["pytest", *PARALLEL, *sys.argv[1:]], extra="dev", cwd=ROOT)
