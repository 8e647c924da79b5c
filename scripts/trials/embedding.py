"""Solves many small problems on four threads of one process, and watches its memory and threads. It needs Linux.

.venv/bin/python scripts/trials/embedding.py [--solves 2000]
"""

import argparse
import gc
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cpsched

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.support.exhaustive import optimum
from tests.support.random_problems import random_problem

THREADS, KINDS, WARM_UP = 4, 100, 100
FLAT = 1.05  # of the memory after the warm-up
METHODS = ("auto", "auto", "hybrid", "cp")


def status(field):
    gc.collect()
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def is_right(document, best, number):
    """Every tenth solve is cancelled from another thread, and must then still be valid."""
    problem, cancel = cpsched.Problem(**document), threading.Event()
    canceller = threading.Timer(0.002, cancel.set if number % 10 == 9 else lambda: None)
    canceller.start()
    method = METHODS[number % len(METHODS)]
    result = cpsched.solve(problem, method=method, workers=2, seed=number, cancel=cancel)
    canceller.join()
    optimal = result.status == "optimal" and abs(result.objective - best) <= 1e-6 * best
    sound = cpsched.check(problem, result).ok and result.bound <= best * (1 + 1e-9)
    return sound and (optimal or (cancel.is_set() and result.stopped_by == "interrupt"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solves", type=int, default=2000)
    solves = parser.parse_args().solves
    known = [(document, float(optimum(document))) for document in map(random_problem, range(KINDS))]
    wrong, readings = 0, []
    for first in range(0, solves, WARM_UP):
        with ThreadPoolExecutor(THREADS) as threads:
            numbers = range(first, min(first + WARM_UP, solves))
            wrong += list(threads.map(lambda number: is_right(*known[number % KINDS], number), numbers)).count(False)
        readings.append((status("VmRSS") / 1024, threading.active_count()))
        print(f"{numbers.stop} solves, {wrong} wrong: {readings[-1][0]:.1f} MiB, {readings[-1][1]} threads", flush=True)
    grown = readings[-1][0] > FLAT * readings[0][0] or readings[-1][1] > 1
    sys.exit("A result was wrong, or the process grew." if wrong or grown else 0)
