"""Holds `cpsched.solve` against exhaustive search on random tiny problems with plant rules.

.venv/bin/python scripts/check_rules.py KIND [--count 10000] [--first 0] [--method auto] [--workers 2]

`everyday` has the everyday rules, and `further` adds routes, waits and shared resources. `costs`, `machines` and
`quantities` each mix those with their own rules, and `all` mixes everything.
"""

import argparse
import json
import sys
import time

from environment import ROOT

sys.path.insert(0, str(ROOT))

from tests.support.against_exhaustive import disagreement
from tests.support.copies import in_version_2
from tests.support.tiny_plants import KINDS, tiny_plant, tiny_problem

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", choices=["everyday", "further", *KINDS])
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--minutes", type=float, default=float("inf"), help="no problem starts after this")
    options = parser.parse_args()
    began, solved, wrong = time.monotonic(), 0, 0
    while solved < options.count and time.monotonic() - began < 60 * options.minutes:
        seed, solved = options.first + solved, solved + 1
        if options.rules in KINDS:
            document = tiny_problem(seed, options.rules)
        else:
            document = tiny_plant(seed, further=options.rules == "further")
            document = in_version_2(document, seed) if seed % 2 else document
        try:
            fault = disagreement(document, method=options.method, workers=options.workers, seed=seed)
        except Exception as error:
            fault = repr(error)
        if fault:
            wrong += 1
            print(f"seed {seed}: {fault}\n{json.dumps(document)}", flush=True)
    print(f"{wrong} wrong in {solved:,}, in {time.monotonic() - began:.0f} s.")
    sys.exit(bool(wrong))
