"""Fuzzes every parser until the time is up, and keeps each failure's report and input. It needs Linux or macOS.

.venv/bin/python scripts/fuzz.py --minutes 60 [--samples FOLDER] [-k WORDS]
"""

import argparse
import os
import random
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

from environment import ROOT


def fuzz_once(options, folder):
    """Whether a round with a new seed found nothing."""
    environment = os.environ | {"FUZZ_EXAMPLES": str(options.examples), "FUZZ_SAMPLES": options.samples or ""}
    chosen = ["tests/fuzz", "-k", options.k, f"--hypothesis-seed={folder.name}", f"--basetemp={folder / 'inputs'}"]
    folder.mkdir(parents=True)
    with (folder / "report.txt").open("w") as report:
        command = [sys.executable, "-m", "pytest", "-v", "--tb=short", "-p", "no:cacheprovider", *chosen]
        return subprocess.call(command, cwd=ROOT, env=environment, stdout=report, stderr=report) == 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60, help="no round starts after this")
    parser.add_argument("--examples", type=int, default=1000, help="for each fuzzer in a round")
    parser.add_argument("--samples", type=os.path.abspath, help="a folder of more files to start from")
    parser.add_argument("--failures", type=Path, default=ROOT / "build" / "fuzz")
    parser.add_argument("-k", default="", help="only these fuzzers, as in pytest")
    options = parser.parse_args()
    began, rounds, failures = time.monotonic(), 0, 0
    while not rounds or time.monotonic() - began < 60 * options.minutes:
        folder, rounds = options.failures.resolve() / str(random.getrandbits(40)), rounds + 1
        if fuzz_once(options, folder):
            shutil.rmtree(folder)
        else:
            failures += 1
            print(f"A fuzzer failed; see {folder}", flush=True)
    minutes, cpu = (time.monotonic() - began) / 60, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) / 60
    print(f"{rounds} rounds, {failures} with failures, in {minutes:.1f} minutes ({cpu:.1f} of CPU time).")
    sys.exit(bool(failures))
