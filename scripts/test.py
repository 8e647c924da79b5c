"""Runs the tests on up to four cores: python3 scripts/test.py [PYTEST ARGUMENTS]. With -n 0 they use one process."""

import sys

from environment import PARALLEL_TESTS, ROOT, run_module

if __name__ == "__main__":
    run_module(["pytest", *PARALLEL_TESTS, *sys.argv[1:]], extra="dev", cwd=ROOT)
