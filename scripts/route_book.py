"""Write a random book of orders on routes of 8 steps, with two shifts and setups by family, for the scale benchmark.

python scripts/route_book.py 2000 60 routes.json [OBJECTIVE] [SEED]
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

_STEPS = 8
_MACHINES_A_CENTRE = 4
_FAMILIES = 20
_PRODUCTS = 150
_MINUTES_A_STEP = 130  # elapsed, with setups and closed time


def route_book(orders: int, machines: int, objective: str = "makespan", seed: int = 0) -> dict[str, Any]:
    """Each product has a family, and its own way through the work centres. Orders differ in size."""
    random = np.random.default_rng(seed)
    centres = [f"C{number + 1}" for number in range(max(1, machines // _MACHINES_A_CENTRE))]
    families = [f"F{number + 1}" for number in range(_FAMILIES)]
    ways = [random.choice(centres, _STEPS, replace=len(centres) < _STEPS).tolist() for _ in range(_PRODUCTS)]
    minutes = random.integers(5, 30, (_PRODUCTS, _STEPS), endpoint=True)
    span = _MINUTES_A_STEP * _STEPS * orders // machines

    def order(number: int) -> dict[str, Any]:
        product, size, release = (int(random.integers(*each)) for each in ((_PRODUCTS,), (1, 6), (span // 2 + 1,)))
        steps = zip(ways[product], minutes[product].tolist(), strict=True)
        return {
            "id": f"order-{number + 1}",
            "family": families[product % _FAMILIES],
            "route": [{"processing": {centre: size * each}} for centre, each in steps],
            "release": release,
            "due": release + int(random.integers(span // 8, span // 2 + 1)),
        }

    def changeovers() -> list[list[int]]:
        times: list[list[int]] = (random.integers(10, 60, (_FAMILIES,) * 2) * ~np.eye(_FAMILIES, dtype=bool)).tolist()
        return times

    return {
        "version": 1,
        "start": "2027-05-03T06:00:00",
        "time_unit": "minute",
        "objective": objective,
        "stages": centres,
        "machines": [{"id": f"M{number + 1}", "stage": centres[number % len(centres)]} for number in range(machines)],
        "jobs": [order(number) for number in range(orders)],
        "setups": [{"on": [centre], "keys": families, "times": changeovers()} for centre in centres],
        "calendars": [{"weekly": ["Mon-Fri 06:00-22:00"]}],
    }


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5, 6):
        sys.exit(__doc__)
    objective, seed = (*sys.argv[4:5], "makespan")[0], int((*sys.argv[5:], 0)[0])
    book = route_book(int(sys.argv[1]), int(sys.argv[2]), objective, seed)
    Path(sys.argv[3]).write_text(json.dumps(book), encoding="utf-8")
