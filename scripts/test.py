"""Runs the tests: python3 scripts/test.py [PYTEST ARGUMENTS]"""

import sys

from environment import ROOT, run_module

if __name__ == "__main__":
    run_module(["pytest", *sys.argv[1:]], extra="dev", cwd=ROOT)
