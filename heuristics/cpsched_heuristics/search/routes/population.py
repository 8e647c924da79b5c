"""Good plans that are kept apart: far at first, and ever closer as the search nears its end."""

import threading
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.tables import Plan
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.search.routes.network import Network

_FIRST_GAP = 0.5  # of the usual distance to the nearest neighbour, when the population is first full
_LEAST_SHARE = 30  # per cent, of each parent


class Start(NamedTuple):
    order: Ints
    option: Ints
    manner: int  # one of the improver's ways to work
    is_random: bool = False


class Member(NamedTuple):
    cost: int
    place: Ints  # [operation]: in the order of starts
    option: Ints  # [operation]
    before: Ints  # [operation]: its neighbour on the machine
    manner: int  # how it was improved; its children mostly do the same

    @classmethod
    def of(cls, network: Network, cost: int, plan: Plan, manner: int) -> "Member":
        """The plan's order should follow the clock."""
        machine, before = network.modes.machine[plan.option], np.empty_like(plan.order)
        by_machine = plan.order[np.argsort(machine[plan.order], kind="stable")]
        before[by_machine] = np.roll(by_machine, 1)
        return cls(cost, np.argsort(plan.order), plan.option.copy(), before, manner)


def _distance(one: Member, other: Member) -> int:
    return int(np.count_nonzero((one.before != other.before) | (one.option != other.option)))


class Population:
    """Thread-safe."""

    def __init__(self) -> None:
        self._members: list[Member] = []
        self._distances = np.zeros((0, 0))
        self._first_spread = 0.0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._members)

    def add(self, member: Member, size: int, progress: float) -> None:
        """One too many goes: the worse of the closest two if they are too close, else the worst of all."""
        with self._lock:
            members = [*self._members, member]
            distances = np.pad(self._distances, (0, 1), constant_values=np.inf)
            distances[-1, :-1] = distances[:-1, -1] = [_distance(member, other) for other in self._members]
            if len(members) > size:
                self._first_spread = self._first_spread or float(distances.min(axis=1).mean())
                crowded = distances.min() <= _FIRST_GAP * self._first_spread * max(0.0, 1 - progress)
                suspects = divmod(int(distances.argmin()), len(members)) if crowded else range(len(members))
                leaving = max(suspects, key=lambda index: members[index].cost)
                del members[leaving]
                distances = np.delete(np.delete(distances, leaving, 0), leaving, 1)
            self._members, self._distances = members, distances

    def parents(self, random: np.random.Generator) -> tuple[Member, Member]:
        """The two best of three."""
        members = self._members
        drawn = sorted((members[index] for index in random.permutation(len(members))[:3]), key=lambda each: each.cost)
        return drawn[0], drawn[1]


def between(one: Member, other: Member, random: np.random.Generator) -> tuple[Ints, Ints]:
    """An order and options on the path from one plan to the other. It keeps every precedence that they share."""
    share = random.integers(_LEAST_SHARE, 101 - _LEAST_SHARE)
    order = np.argsort(share * one.place + (100 - share) * other.place, kind="stable")
    return order, np.where(random.integers(100, size=len(order)) < share, one.option, other.option)
