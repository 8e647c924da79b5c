"""Holds `cpsched.solve` against exhaustive search on random tiny problems with plant rules.

.venv/bin/python scripts/check_rules.py KIND [--count 10000] [--first 0] [--method auto] [--workers 2]

`none` has plain parallel machines and flow shops. `everyday` adds the everyday rules, and `further` routes, waits and
shared resources. `costs`, `machines` and `quantities` each mix those with their own rules, and `all` mixes everything.
A problem whose exhaustive search takes over a second of CPU time is not counted. It needs Linux or macOS.
"""

import argparse
import json
import signal
import sys
import time

from environment import ROOT

sys.path.insert(0, str(ROOT))

from tests.support.against_exhaustive import disagreement_with
from tests.support.copies import in_version_2
from tests.support.exhaustive import optimum
from tests.support.exhaustive_rules import best_goals
from tests.support.random_problems import random_problem
from tests.support.tiny_plants import KINDS, tiny_plant, tiny_problem


def give_up(*_):
    raise TimeoutError


def within_a_second(search, document):
    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, 1)
    try:
        return search(document)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", choices=["none", "everyday", "further", *KINDS])
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--minutes", type=float, default=float("inf"), help="no problem starts after this")
    options = parser.parse_args()
    began, solved, wrong, seed = time.monotonic(), 0, 0, options.first - 1
    while solved < options.count and time.monotonic() - began < 60 * options.minutes:
        seed += 1
        if options.rules in KINDS:
            document = tiny_problem(seed, options.rules)
        elif options.rules == "none":
            document = random_problem(seed)
        else:
            document = tiny_plant(seed, further=options.rules == "further")
            document = in_version_2(document, seed) if seed % 2 else document
        try:
            best = within_a_second(best_goals if options.rules != "none" else lambda each: [optimum(each)], document)
        except TimeoutError:
            continue
        solved += 1
        try:
            fault = disagreement_with(best, document, method=options.method, workers=options.workers, seed=seed)
        except Exception as error:
            fault = repr(error)
        if fault:
            wrong += 1
            print(f"seed {seed}: {fault}\n{json.dumps(document)}", flush=True)
    print(f"{wrong} wrong in {solved:,}, up to seed {seed}, in {time.monotonic() - began:.0f} s.")
    sys.exit(bool(wrong))
