import pytest

from cpsched import Problem
from cpsched_heuristics.core.clock import Clock
from cpsched_heuristics.core.run import RefutedBoundWarning
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import orders_from_lists
from cpsched_heuristics.core.stopping import StoppingRules
from tests.support.tables import to_shop

UNEVEN, EVEN = orders_from_lists([[0, 2], [1]]), orders_from_lists([[0, 1], [2]])  # makespans 4 and 3


@pytest.fixture
def shop():
    return to_shop(Problem.from_arrays([1, 2, 3], machines=2))[0]


def test_a_bound_that_a_schedule_refutes_is_dropped(shop):
    run = ShopRun(shop, StoppingRules())
    run.raise_bound(2, "sound")
    run.raise_bound(4, "faulty")
    with pytest.warns(RefutedBoundWarning, match="faulty"):
        run.offer(EVEN, "test")
    run.raise_bound(3, "faulty")
    assert (run.bound, run.bound_source(), run.stop_reason()) == (2, "sound", None)


@pytest.mark.parametrize("lists", [[[0], [1]], [[0, 1], [1, 2]], [[0, 1, 2]], [[0, 1], [3]]])
def test_orders_that_are_no_schedule_are_refused(shop, lists):
    with pytest.raises(RuntimeError, match="not a schedule"):
        ShopRun(shop, StoppingRules()).offer(orders_from_lists(lists), "test")


def test_deadlines_and_stall_follow_the_clock_but_not_its_pauses(shop):
    now = [0.0]
    run = ShopRun(shop, StoppingRules(time_limit=10, stall=6), clock=Clock(lambda: now[0]))
    part = run.part(2)
    run.offer(UNEVEN, "test")
    with run.clock.paused():
        now[0] = 100
    assert not part.stopped()
    now[0] = 103
    assert (part.stop_reason(), run.stop_reason()) == ("time_limit", None)
    now[0] = 106
    assert run.stop_reason() == "stall"
    run.offer(EVEN, "test")
    assert (run.stop_reason(), run.remaining()) == (None, 4)
