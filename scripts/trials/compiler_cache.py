"""Solves with an empty, damaged, full and unwritable cache of kernels, and twice at once with an empty one.

.venv/bin/python scripts/trials/compiler_cache.py
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cpsched

EXAMPLE = Path(__file__).parents[2] / "instances" / "rabadi-table-1.json"
OPTIMUM = 390  # Table 1 of Rabadi et al.
ORDER_BOOK = Path(__file__).parents[1] / "order_book.py"


def start(cache, *arguments, before=None):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-m", "cpsched", "solve", "--json", "--quiet", *arguments]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=before)


def outcome(process):
    out, err = process.communicate()
    if process.returncode:
        sys.exit(f"The solve failed:\n{err.decode()}")
    return json.loads(out)


def search(cache, **options):
    return start(cache, EXAMPLE, "--method", "search", "--iterations", "2000", **options)


def show(name, *processes):
    objectives = [outcome(process)["objective"] for process in processes]
    print(f"{name}: objective {', '.join(map(str, objectives))}", flush=True)
    if set(objectives) != {OPTIMUM}:
        sys.exit(f"The optimum is {OPTIMUM}.")


def try_faults(folder):
    cache = folder / "shared"
    show("two first runs at once", search(cache), search(cache))
    for number, entry in enumerate(sorted(cache.rglob("*.bin"))):
        data = entry.read_bytes()
        entry.write_bytes((b"", data[: len(data) // 2], data[:-500] + bytes(500))[number % 3])
    show("every entry damaged", search(cache))
    show("no room", search(folder / "full", before=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))))
    (folder / "file").touch()
    show("unwritable", search(folder / "file" / "cache"))  # even for root


def time_first_solves(folder):
    book = folder / "orders.json"
    subprocess.run([sys.executable, ORDER_BOOK, "300", "6", book], check=True)
    for name, path, limit in (("a paper's example", EXAMPLE, "60"), ("300 orders, 5 s limit", book, "5")):
        began = time.monotonic()
        result = outcome(start(folder / limit, path, "--time-limit", limit))
        seconds, valid = time.monotonic() - began, cpsched.check(cpsched.read(path), result).ok
        print(f"empty cache, {name}: {seconds:.1f} s, {result['status']} {result['objective']}", flush=True)
        if not valid:
            sys.exit("That schedule has violations.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        time_first_solves(Path(scratch))
        try_faults(Path(scratch))
