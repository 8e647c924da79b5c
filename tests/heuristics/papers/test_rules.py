"""The constructive rules, against traces worked by hand."""

import numpy as np
import pytest

import cpsched
from cpsched import Problem
from cpsched_heuristics.papers.bottleneck import busiest_stage
from tests.support.papers import INSTANCES, run_alone, written
from tests.support.tables import to_shop

SIX_RELEASES = Problem.from_arrays([4, 6, 9, 2, 5, 3], np.full((6, 6), 2), machines=2, release=[0, 0, 1, 6, 20, 20])


def test_jiv():
    # 1 and 2 open, and end at 4 and 6. Job 4 just meets condition (1) on M1, and ends at 8. Job 3 ends at 19 or, on M2,
    # at 17. No other job meets the condition; 5 and 6 tie on release, and 6 ends first, at 23 on either machine.
    assert written(run_alone(SIX_RELEASES, "jiv")) == "1 4 6; 2 3 5"


def test_jiv_does_not_wait_for_a_job_that_would_end_sooner():
    problem = Problem.from_arrays([2, 10, 1], np.full((3, 3), 2), machines=1, release=[0, 0, 5])
    assert written(run_alone(problem, "jiv")) == "1 2 3"  # job 3 would end at 6, but the machine is ready at 4


def test_jiv_waits_for_the_first_release_not_the_first_end():
    problem = Problem.from_arrays([1, 10, 1], machines=1, release=[0, 5, 6])
    assert written(run_alone(problem, "jiv")) == "1 2 3"


def test_jiv_lpt():
    # The longest of jobs 1 to 4 open: 3 ends at 10, and 2 at 6. Job 4 ends at 10 on M2. Jobs 1 and 6 then tie, at 16
    # and 23, and go to M1.
    assert written(run_alone(SIX_RELEASES, "jiv-lpt")) == "3 1 6; 2 4 5"


def test_jiv_lpt_read_literally_only_swaps_the_machines():
    assert written(run_alone(SIX_RELEASES, "jiv-lpt", pool=1)) == "2 3 6; 1 4 5"


def test_multiple_insertion():
    # Job 1 ties and takes M1. Job 2 ends at 10 there, or at 6 on M2. Job 3 ends at 10 in three places; the first wins.
    problem = Problem.from_arrays([[5, 5], [4, 6], [3, 3]], [[0, 4, 2], [1, 0, 3], [2, 1, 0]])
    assert written(run_alone(problem, "multiple-insertion")) == "3 1; 2"


def test_sap_sl_on_table_1():
    run = run_alone(cpsched.read(INSTANCES / "rabadi-table-1.json"), "sap-sl")
    assert (written(run), run.best_cost) == ("4 1 3; 5 6 2", 411)


def test_sap_sl_breaks_ties_by_machine_then_job():
    assert written(run_alone(Problem.from_arrays([5, 5, 5], machines=2), "sap-sl")) == "1 3; 2"


def test_sap_sl_passes_over_a_machine_with_nothing_to_run():
    assert written(run_alone(Problem.from_arrays([[1, 9], [np.inf, 5], [np.inf, 4]]), "sap-sl")) == "1; 3 2"


def test_partitioning_settles_a_job_with_a_clear_best_machine():
    problem = Problem.from_arrays([[4, 8], [8, 8]])
    assert written(run_alone(problem, "partitioning")) == "1; 2"
    assert written(run_alone(problem, "partitioning", ratio=0.5)) == "2; 1"  # both pending: the longer chooses first


def test_partitioning_moves_a_job_off_the_largest_estimate():
    # All three settle on M1, at 18. Moving any leaves 12 and 10, and the first is moved.
    assert written(run_alone(Problem.from_arrays([[6, 10]] * 3), "partitioning")) == "2 3; 1"


def test_partitioning_exchanges_where_no_move_helps():
    # Phase 1 gives {1 3 5} and {2 4}, at 7 and 5. Exchanging 1 and 4 gives 6 and 6.
    assert written(run_alone(Problem.from_arrays([3, 3, 2, 2, 2], machines=2), "partitioning")) == "3 4 5; 1 2"


def test_partitioning_interchanges_neighbours():
    # The nearest neighbour gives 1 2 3, with setups of 9. Swapping the last two leaves 3.
    problem = Problem.from_arrays([1, 2, 3], [[0, 0, 2], [9, 0, 9], [9, 1, 0]], machines=1)
    assert written(run_alone(problem, "partitioning")) == "1 3 2"


@pytest.mark.parametrize("speeds", ["multiply", "divide"])
def test_bottleneck_on_figure_2(speeds):
    # S1 is the bottleneck. Jobs 1 and 3 tie on release, and the heavier opens; the sequence is 3 2 4 1 5. Keeping it
    # ends at 36.5 and costs 427. Step 3 would cost 420.5, but ends at 37, so step 5 turns it down.
    problem = cpsched.read(INSTANCES / "ramirez-figure-2.json")
    assert written(run_alone(problem, "bottleneck", speeds=speeds)) == "3 4 1; 2 5; 3 1; 4; 2 5; 3 2 1; 4 5"
    result = cpsched.solve(problem, method="bottleneck", params={"speeds": speeds})
    assert (result.objective, result.metrics["makespan"]) == (427, 36.5)


def two_stages(works, speed=1, weights=(1, 1, 1), **fields):
    machines = [{"id": "a", "stage": "A"}, {"id": "b", "stage": "B", "speed": speed}]
    jobs = [
        {"id": str(number), "processing": {"A": first, "B": second}, "weight": weights[number]}
        for number, (first, second) in enumerate(works)
    ]
    document = {"version": 1, "objective": "weighted_completion", "stages": ["A", "B"], "machines": machines}
    return Problem.model_validate(document | {"jobs": jobs} | fields)


def test_bottleneck_leaves_its_sequence_when_that_ends_sooner():
    # At B, keeping 1 2 3 meets the long setup and ends at 27; step 3 gives 1 3 2, and 17.
    setups = [{"on": ["B"], "times": [[0, 20, 0], [0, 0, 0], [0, 0, 0]]}]
    assert written(run_alone(two_stages([(4, 1), (5, 1), (6, 1)], setups=setups), "bottleneck")) == "1 2 3; 1 3 2"


def test_bottleneck_breaks_ties_by_weight():
    assert written(run_alone(two_stages([(4, 1)] * 3, weights=(1, 3, 2)), "bottleneck")) == "2 3 1; 2 3 1"


def test_speeds_choose_the_bottleneck():
    shop, _ = to_shop(two_stages([(10, 6)], speed=3))
    assert busiest_stage(shop, divide_by_speed=False) == 1  # 10 against 18
    assert busiest_stage(shop, divide_by_speed=True) == 0  # 10 against 2
