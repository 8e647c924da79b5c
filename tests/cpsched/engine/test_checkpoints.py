from itertools import pairwise

import pytest

from cpsched import Problem, solve
from cpsched.engine.checkpoints import Checkpoints
from cpsched.errors import SolverFailureWarning
from cpsched_heuristics.core.clock import Clock


class Simulation:
    """An attempt and its run, on a clock that the test moves."""

    def __init__(self, time_limit, cost=0.01, improving_until=1e9):
        self.now = self.spent = 0
        self.run, self.clock, self.taken = self, Clock(lambda: self.now), []
        self._time_limit, self._cost, self._improving_until = time_limit, cost, improving_until
        self._result = solve(Problem.from_arrays([1]), method="search", iterations=0)

    def improved_at(self):
        return min(self.now, self._improving_until)

    def remaining(self):
        return self._time_limit - self.now

    def stop_reason(self):
        return self.remaining() <= 0

    def result(self):
        self.spent += self._cost
        return self._result

    def play(self):
        checkpoints = Checkpoints(self, self.result, lambda _: self.taken.append(self.now), lambda: self.spent)
        while not self.stop_reason():
            self.now += 0.25
            checkpoints.attend()
        return self.taken


def test_the_saved_plan_is_never_more_than_ten_seconds_stale():
    assert max(later - earlier for earlier, later in pairwise([0, *Simulation(100).play(), 100])) <= 10


def test_a_short_solve_and_an_unchanged_plan_cost_nothing():
    assert Simulation(10).play() == []
    assert len(Simulation(100, improving_until=1).play()) == 1


def test_dear_checkpoints_come_rarely_enough_to_take_under_two_percent():
    simulation = Simulation(3600, cost=3)
    assert simulation.play()[0] <= 10
    assert 0.015 < simulation.spent / 3600 < 0.02


def test_a_checkpoint_that_fails_does_not_end_the_solve():
    simulation = Simulation(30)
    simulation.result = lambda: 1 / 0
    with pytest.warns(SolverFailureWarning, match="checkpoint failed"):
        assert simulation.play() == []
