import threading

import cpsched
from tests.support.plants import job, shop, steps


def test_progress_is_heard_while_the_whole_orders_are_planned():
    # Else the first word would come after most of the ten minutes, or only from a dispatching rule.
    jobs = {f"J{number}": job(7 * number % 23 + 2, due=3 * number, lots=2) for number in range(40)}
    problem, cancel = shop("M N", **jobs, objective="weighted_tardiness"), threading.Event()

    def hear(found):
        if found.source != "dispatch":
            cancel.set()

    result = cpsched.solve(problem, method="search", time_limit=600, workers=1, on_progress=hear, cancel=cancel)
    assert (result.stopped_by, result.found_by != "hint") == ("interrupt", True)


def test_no_proof_is_claimed_where_lots_might_overtake_between_two_fixed_starts():
    pins = [{"job": "A", "step": 1, "machine": "M", "start": 0}, {"job": "A", "step": 3, "machine": "P", "start": 9}]
    problem = shop("M N P", A=steps(("M", 4), ("N", 4), ("P", 4), lots=2), fixed=pins)
    result = cpsched.solve(problem, time_limit=5, workers=1)
    assert (result.status, result.objective, result.bound) == ("feasible", 13, 0)
