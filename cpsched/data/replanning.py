"""What an earlier plan commits a new one to."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.data.calendars import Offer
from cpsched.data.decimals import Exact
from cpsched.data.rules import Step

TaskName = tuple[str, int]  # a job's id, and a step from 1
LotName = tuple[str, int, int]  # those, and a lot from 1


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

    @property
    def name(self) -> LotName:
        return self.job, self.step, self.lot


class Former(NamedTuple):
    """Where an operation was. It is a change if it gets another machine, or another job before it."""

    machine: str
    job_before: str | None
    start: float
    end: float | None
    lot_before: int = 1

    @property
    def place(self) -> tuple[str, str | None, int]:
        return self.machine, self.job_before, self.lot_before


@dataclass(frozen=True)
class Commitments:
    now: Exact
    """Nothing but kept work starts, or is set up, before it."""
    kept: Sequence[Draft]
    """With their final times, each after all that it waits for. They run ahead of all other work on their machines."""
    former: Mapping[LotName, Former]
    change_cost: float
    orders: Sequence[Draft] = ()
    """The earlier plan's, at about today's times."""
    displaced: Collection[LotName] = ()
    """The operations that cannot stay as they were."""
    keeps_to_news: bool = False
    """Whether a large plan is changed only for its news, and for large gains."""
    overtime: Collection[Offer] = ()
    """What the earlier plan bought."""
    steps: Mapping[LotName, Step] = field(default_factory=dict)
    """For the lots whose step is no longer like that of the job's other lots."""
    tools: Mapping[str, str] = field(default_factory=dict)
    """The machine that each tool is mounted on."""
