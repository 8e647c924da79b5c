"""Splits a fractional schedule on whether one job directly follows another, or runs on one class of machines."""

from collections.abc import Callable

import numpy as np

from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.exact.arc_flow.network import ArcNetwork, narrowed
from cpsched_heuristics.exact.arc_flow.relaxation import Relaxed

_WHOLE = 1e-3
_MOST_TRIALS = 4  # splits whose halves are both solved before one is chosen
_PRIOR = 0.3  # trials that the mean gain counts for, in the guess for one choice
_LEAST_SHIFT = 0.1


class Brancher:
    """A *choice* is a cell of a table whose rows are the jobs, the two ends and the classes, and whose columns are the
    jobs and the two ends. It remembers how much each choice has raised the usage, for each unit of flow that it moved.
    """

    def __init__(self, jobs: int, classes: int) -> None:
        self._jobs, self._shape = jobs, (jobs + 2 + classes, jobs + 2)
        self._gains = np.zeros((2, self._shape[0] * self._shape[1]))  # [barred or forced, choice]
        self._trials = np.zeros(self._gains.shape[1])

    def split(self, node: Relaxed, solve: Callable[[ArcNetwork], Relaxed | None]) -> list[Relaxed] | None:
        """The halves that are not refuted, the more promising last. None if nothing is fractional."""
        flows = self._flows(node)
        choices = np.flatnonzero(np.minimum(flows, 1 - flows) > _WHOLE)
        if not len(choices):
            return None
        shifts = np.stack([flows[choices], 1 - flows[choices]])
        mean = (self._gains.sum(axis=1, keepdims=True) + 1e-9) / (self._trials.sum() + 1e-6)
        guesses = (self._gains[:, choices] + _PRIOR * mean) / (self._trials[choices] + _PRIOR) * shifts
        best: list[Relaxed] = []
        room, best_score = 1 - node.usage + 1e-9, 0.0
        for pick in np.argsort(-guesses.prod(axis=0))[:_MOST_TRIALS]:
            choice = int(choices[pick])
            halves = [solve(self._half(node.network, choice, forced)) for forced in (False, True)]
            gains = np.array([max(half.usage - node.usage, 1e-3 * room) if half else room for half in halves])
            self._gains[:, choice] += gains / np.maximum(_LEAST_SHIFT, shifts[:, pick])
            self._trials[choice] += 1
            if len(left := [half for half in halves if half]) < 2:
                return left
            if not best or gains.prod() > best_score:
                best, best_score = left, gains.prod()
            if self._trials[choice] > 1:
                break
        return sorted(best, key=lambda half: -half.usage)

    def _flows(self, node: Relaxed) -> Floats:
        """[choice]"""
        jobs, flows = self._jobs, np.zeros(self._shape)
        paths, weights = node.paths[node.weights > 1e-5].astype(np.int64), node.weights[node.weights > 1e-5]
        path, place = np.nonzero(np.arange(paths.shape[1]) < paths[:, 1:2])
        job, last = paths[path, place + 2], place + 1 == paths[path, 1]
        np.add.at(flows, (job, np.where(last, jobs, paths[path, place + 3])), weights[path])
        np.add.at(flows[jobs + 1], paths[:, 2], weights)
        np.add.at(flows, (jobs + 2 + paths[path, 0], job), weights[path])
        return flows.ravel()

    def _half(self, network: ArcNetwork, choice: int, forced: bool) -> ArcNetwork:
        jobs, allowed = self._jobs, np.ones(self._shape, np.bool_)
        follows, runs = allowed[: jobs + 2], allowed[jobs + 2 :]
        row, column = divmod(choice, jobs + 2)
        if forced and row >= jobs + 2:
            runs[:, column] = False
        elif forced:  # many machines open and end, so an end excludes no rival
            follows[row] &= row >= jobs
            follows[:, column] &= column >= jobs
        allowed[row, column] = forced
        return narrowed(network, follows, runs)
