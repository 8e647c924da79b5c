"""One operation of a job, with what it takes from its job, its step and its mode."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from cpsched.data.decimals import Exact, exact, exact_number
from cpsched.data.records import Job, Machine
from cpsched.data.rules import Mode, Resource, Step


class Task(NamedTuple):
    """One operation to be scheduled; of a job with lots, that of any one lot.

    Where a rule depends on the machine, it is a method. `Routes.ways` fills in `mode` and `picks`.
    """

    job: Job
    step: int  # from 1
    stage: str | None  # the one that it is bound to; None on a route, and without stages
    own: Step | None  # on a route
    mode: int = 0  # from 1
    picks: tuple[str, ...] = ()  # a resource for each skill that it needs

    @property
    def modes(self) -> tuple[Mode, ...]:
        return (self.own or self.job).modes or ()

    @property
    def in_each_mode(self) -> list["Task"]:
        """Itself alone, if it has no mode to choose."""
        numbers = () if self.mode else range(1, len(self.modes) + 1)
        return [self._replace(mode=number) for number in numbers] or [self]

    @property
    def processing(self) -> float | dict[str, float]:
        """Of the whole job. Until a mode is chosen, it has an entry for every place where any can run."""
        processing = self.job.processing if self.own is None else self.own.processing
        if processing is not None:
            return processing
        if self.mode:
            return self.modes[self.mode - 1].processing
        merged: dict[str, float] = {}
        for mode in self.modes:
            if not isinstance(mode.processing, dict):
                return mode.processing
            merged = mode.processing | merged
        return merged

    @property
    def mode_cost(self) -> Exact:
        """A lot pays its share."""
        return _share(self.modes[self.mode - 1].cost, self.job.lots) if self.mode else 0

    @property
    def family(self) -> str | None:
        return (self.own and self.own.family) or self.job.family

    @property
    def needs(self) -> Mapping[str, int]:
        """By resource or skill."""
        needs = (self.job.needs or {}) if self.own is None or self.own.needs is None else self.own.needs
        return needs | (self.modes[self.mode - 1].needs or {}) if self.mode else needs

    @property
    def size(self) -> Exact:
        """A lot has its share."""
        return _share(self.job.size if self.own is None or self.own.size is None else self.own.size, self.job.lots)

    @property
    def max_processing(self) -> float | None:
        own = None if self.own is None else self.own.max_processing
        return self.job.max_processing if own is None else own

    def runs_on(self, machine: Machine) -> bool:
        if self.own is None and machine.stage != self.stage:
            return False
        entries = self.processing
        return not isinstance(entries, dict) or machine.id in entries or machine.stage in entries

    def time_on(self, machine: Machine) -> Exact:
        """Its normal time on a machine that it `runs_on`; the least, until a mode is chosen.

        A lot takes its share of the job's time, except where the time does not depend on how much there is.
        """
        if not self.mode and self.modes:
            return min(each.time_on(machine) for each in self.in_each_mode if each.runs_on(machine))
        work, lots = self.processing, 1 if machine.takes_many else self.job.lots
        if isinstance(work, dict):
            if machine.id in work:
                return _share(work[machine.id], lots)
            work = work[str(machine.stage)]
        return _share(work, lots) if machine.speed == 1 else _share(work, lots) / exact(machine.speed)

    def key_in(self, keys: Mapping[str, object]) -> str | None:
        """What stands for it in a setup table with these keys and no `by`."""
        return self.job.id if self.job.id in keys else self.family

    @property
    def setup(self) -> float | dict[str, float] | None:
        return self.job.setup if self.own is None or self.own.setup is None else self.own.setup

    def setup_on(self, machine: Machine) -> float:
        """Its own, which adds to the changeover before it."""
        setup = None if machine.unlimited else self.setup
        return setup.get(machine.id, setup.get(str(machine.stage), 0)) if isinstance(setup, dict) else setup or 0

    @property
    def stated_pauses(self) -> bool | None:
        """What its job and its step say; a no wins."""
        own = None if self.own is None else self.own.pauses
        return self.job.pauses if own is None or self.job.pauses is False else own

    def units(self, resource: Resource, machine: Machine) -> int:
        if not resource.is_used_on(machine):
            return 0
        picked = self.picks.count(resource.id)
        takes_each = not picked and (not machine.unlimited or machine.id in (resource.on or ()))
        return self.needs.get(resource.id, resource.each if takes_each else 0) + picked

    def min_wait(self, machine: Machine) -> float:
        """Since the job's operation before; 0 for the first."""
        return self._wait(self.own.min_wait if self.own else None, self.job.min_wait, machine) or 0

    def max_wait(self, machine: Machine) -> float | None:
        return self._wait(self.own.max_wait if self.own else None, self.job.max_wait, machine)

    def _wait(self, own: float | None, usual: float | dict[str, float] | None, machine: Machine) -> float | None:
        if self.step == 1:
            return None
        if own is not None:
            return own
        return usual.get(str(machine.stage)) if isinstance(usual, dict) else usual

    def transfer(self, before: Machine, machine: Machine) -> Exact:
        """The share of a lot that is passed on at a time from its step before, on `before`. 1 is no overlap."""
        share = (self.own and self.own.transfer) or self.job.transfer
        if share is None or self.step == 1 or before.takes_many or machine.takes_many:
            return 1
        return min(Fraction(1), exact(share) * self.job.lots)

    def material(self, is_last: bool) -> tuple[dict[str, Exact], dict[str, Exact]]:
        """What a lot consumes, and what it produces."""
        job, own = self.job, self.own
        consumed = _shares(job.lots, own.consumes if own else None, job.consumes if self.step == 1 else None)
        return consumed, _shares(job.lots, own.produces if own else None, job.produces if is_last else None)


def _share(amount: float, lots: int) -> Exact:
    return exact_number(amount) if lots == 1 else Fraction(exact_number(amount), lots)


def _shares(lots: int, *maps: dict[str, float] | None) -> dict[str, Exact]:
    total: dict[str, Exact] = {}
    for amounts in filter(None, maps):
        total |= {name: total.get(name, 0) + _share(amount, lots) for name, amount in amounts.items() if amount}
    return total
