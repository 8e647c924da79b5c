"""Runs the cpsched command from this checkout: python3 scripts/run.py solve instances/rabadi-table-1.json"""

import sys

from environment import run_module

if __name__ == "__main__":
    draws = any(argument.lower().endswith((".png", ".svg", ".pdf")) for argument in sys.argv)
    run_module(["cpsched", *sys.argv[1:]], extra="plot" if draws else None)
