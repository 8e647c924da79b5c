"""What an earlier plan commits a new one to."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.data.decimals import Exact

TaskName = tuple[str, int]  # a job's id, and a step from 1


class Draft(NamedTuple):
    """An operation with its machine, and the moments before which its two activities do not begin."""

    job: str
    step: int
    machine: str
    setup_start: Exact = 0
    start: Exact = 0
    mode: int = 0
    """From 1, if the operation has modes."""
    picks: tuple[str, ...] = ()
    """A resource for each skill that it needs."""
    lot: int = 1
    """From 1. A job with lots has a draft for each lot and step."""
    load: int = 0
    """On a machine that runs loads, drafts with the same number above 0 run together."""


class Former(NamedTuple):
    """Where an operation was. It is a change if it gets another machine, or another job before it."""

    machine: str
    job_before: str | None
    start: float
    end: float | None


@dataclass(frozen=True)
class Commitments:
    now: Exact
    """Nothing but kept work starts, or is set up, before it."""
    kept: Sequence[Draft]
    """With their final times, each after all that it waits for. They run ahead of all other work on their machines."""
    former: Mapping[TaskName, Former]
    change_cost: float
    orders: Sequence[Draft] = ()
    """The earlier plan's, at about today's times."""
    displaced: Collection[TaskName] = ()
    """The operations that cannot stay as they were."""
    keeps_to_news: bool = False
    """Whether a large plan is changed only for its news, and for large gains."""

    def honoured(self, drafts: Sequence[Draft]) -> list[Draft]:
        """With exact floors. Rounded ticks put kept work, and what starts at `now`, a hair too early."""
        kept, now = {(*draft[:2], draft.lot): draft for draft in self.kept}, self.now
        return [
            each._replace(setup_start=was.setup_start, start=was.start)
            if (was := kept.get((*each[:2], each.lot)))
            else each._replace(setup_start=max(now, each.setup_start), start=max(now, each.start))
            for each in drafts
        ]
