"""One side of the yardstick: a line of JSON for each solve. The arguments name engines to switch off."""

import json
import sys
from functools import lru_cache

import cpsched

if sys.argv[1:]:
    from cpsched.methods.portfolio import switch_off

    switch_off(*sys.argv[1:])

read = lru_cache(1)(cpsched.read)
for request in sys.stdin:
    path, options = json.loads(request)
    try:
        result = cpsched.solve(read(path), **options)
    except cpsched.InputError as error:
        print(json.dumps({"refused": error.faults[0].removeprefix(path)}), flush=True)
        continue
    costs = [len(result.violations), *(goal.objective for goal in result.goals or [result])]
    figures = {"gap": 1 if result.gap is None else result.gap, "seconds": result.seconds}
    print(json.dumps({"costs": costs, "proven": result.status == "optimal", **figures}), flush=True)
