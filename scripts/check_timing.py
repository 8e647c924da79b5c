"""Holds the checker and exact timing against the schedules of exhaustive search, on random tiny problems.

.venv/bin/python scripts/check_timing.py costs|machines|quantities|all [--count 10000] [--first 0]
"""

import argparse
import json
import sys
import time
import traceback

from environment import ROOT

sys.path.insert(0, str(ROOT))

from tests.support.against_schedules import hold_against_schedules
from tests.support.tiny_plants import KINDS, tiny_problem

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    began, wrong = time.monotonic(), 0
    for seed in range(options.first, options.first + options.count):
        document = tiny_problem(seed, options.kind)
        try:
            hold_against_schedules(document, seed)
        except Exception as error:
            wrong += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(f"seed {seed}: {error!r} at {place.line}\n{json.dumps(document)}", flush=True)
    print(f"{wrong} wrong in {options.count:,}, in {time.monotonic() - began:.0f} s.")
    sys.exit(bool(wrong))
