"""Checks a schedule against the problem's own fields. It shares no code with a solver, and trusts no stored figure."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cpsched.checking.columns import RowConditions, Stretches
from cpsched.checking.findings import Findings, Report, Violation
from cpsched.checking.metrics import metrics_of
from cpsched.checking.open_hours import Conditions, OpenHours, Workplaces
from cpsched.checking.overtime import offers_taken
from cpsched.checking.processes import check_attachment, check_loads, check_materials, check_transfers
from cpsched.checking.resources import Use, check_resources
from cpsched.checking.run_lists import Floats, Ints, column
from cpsched.checking.visits import Visits
from cpsched.data.problem import Problem
from cpsched.data.result import Placements, Purchase
from cpsched.data.rules import Activity
from cpsched.errors import quoted

__all__ = ["Check", "Report", "Violation", "check"]

_TYPING_SLACK = 1e-6  # of the shortest processing time, and at most this: 3.3333333 passes for ten thirds
_ALWAYS_OPEN = Conditions(None, None, True, ())


def check(problem: Problem, operations: Placements, overtime: Sequence[Purchase] = ()) -> Report:
    """An optional job that has no operation is left out."""
    return Check(problem, operations, overtime).report


class Check(Findings):
    """A schedule as the checker reads it: columns with a row for each of `visits`, and the report.

    Whole columns are screened at once; only the rows that stand out are then looked at one by one.
    """

    def __init__(self, problem: Problem, operations: Placements, overtime: Sequence[Purchase] = ()) -> None:
        super().__init__(problem)
        self.visits = visits = Visits(problem, operations, self, offers_taken(problem, overtime, self))
        self.lists, self.starts = visits.lists, visits.starts
        self.slack = _TYPING_SLACK * float(visits.normal_times[visits.normal_times > 0].min(initial=1))
        self.conditions: list[Conditions] = []
        """Empty without calendars and resources."""
        if problem.calendars or problem.resources:
            self._by_kind = RowConditions(self.lists, Workplaces(problem, float, self.lists.choices.overtime))
            self.conditions = self._by_kind.by_row
        self._time_processing()
        check_loads(self)
        self._number_operations()
        self._time_leaving()
        self._follow_machines()
        self._follow_jobs()
        self._time_setups()
        self._check_fixed()
        if problem.resources:
            self._check_resources()
        if problem.permutation:
            self._compare_orders()
        if problem.materials:
            check_materials(self)
        dues = column([job.due for job in problem.jobs])
        self.tardiness: Floats = np.where(self.precedes(dues, self.completions), self.completions - dues, 0)
        metrics = metrics_of(self)
        goals = tuple(math.fsum(weight * metrics[name] for name, weight in goal.items()) for goal in problem.goals)
        self.report = Report(tuple(self.violations), metrics, goals[0], goals)

    def flag_row(self, kind: str, row: int, fault: str) -> None:
        if row not in self.lists.reported:
            self.flag(kind, self.lists.jobs[row].id, self.lists.machine_of[row].id, fault)

    def flag_start(self, kind: str, row: int, fault: str) -> None:
        self.flag_row(kind, row, f"it starts at {self.when(self.starts[row])}, {fault}.")

    def conditions_of(self, row: int) -> Conditions:
        return self.conditions[row] if self.conditions else _ALWAYS_OPEN

    def _time_processing(self) -> None:
        self.lengths: Floats = self.lists.most_in_load(self.visits.normal_times).copy()
        for _, span in self.lists if self.problem.deterioration else ():
            self.lengths[span] *= np.array([*_sums_before(self.lengths[span].tolist())]) ** self.problem.deterioration
        self.ends = self.starts + self.lengths
        claimed = column([op.end for op in self.visits.claims])
        for hours, rows in self._under_hours("processing", self.starts, self.lengths):
            starts, lengths = self.starts[rows], self.lengths[rows]
            self.ends[rows] = ends = hours.finish(starts, lengths, self.tolerance(starts + lengths))
            odd = (hours.begin(starts) > starts) | self.differs(claimed[rows], ends) | (ends >= hours.closes_at)
            for row in rows[odd | (~self._by_kind.pauses[rows] & (ends > starts + lengths))].tolist():
                self.ends[row] = self._end_in_open_time(
                    row, *(float(x[row]) for x in (self.starts, self.lengths, claimed))
                )
        for row, op in self.lists.history.items():
            if op.actual_end is not None:
                self.ends[row] = op.actual_end
        for row in _rows(self.differs(claimed, self.ends)):
            fault = f"it is said to end at {self.when(claimed[row])}, but would end at {self.when(self.ends[row])}."
            self.flag_row("duration", row, fault)

    def _under_hours(self, activity: Activity, moments: Floats, lengths: Floats) -> Iterable[tuple[Stretches, Ints]]:
        return self._by_kind.under_hours(activity, moments, lengths) if self.problem.calendars else ()

    def _end_in_open_time(self, row: int, start: float, length: float, claimed: float) -> float:
        _, hours, pauses, _ = self.conditions[row]
        assert hours is not None
        slack = self.tolerance(start + length)
        if (opens := _opening(hours, start, slack)) > start + slack:
            self.flag_start("closed", row, f"in closed time; it cannot be processed until {self.when(opens)}")
        end: float = hours.finish(start, length, slack)
        if self.differs(claimed, end) and not self.differs(claimed, hours.finish(start, length)):
            end = claimed  # the last hair of work really waits for the next stretch
        if not pauses and end > opens + length + 2 * slack:
            if hours.fit(start, length, slack) is None:
                self.flag_start("calendar_end", row, "but may not pause, and no stretch from then on is long enough")
            else:
                self.flag_start("pauses", row, "but may not pause, and time closes before it is done")
        elif end > hours.closes_at + slack or (start >= hours.closes_at and not length):
            fault = f"it ends at {self.when(end)}, but its calendar closes for good at {self.when(hours.closes_at)}."
            self.flag_row("calendar_end", row, fault)
        return end

    def _number_operations(self) -> None:
        """All in a row: job by job, lot by lot, and step by step."""
        visits, lots = self.visits, self.lists.choices.lots
        self._lot_counts: Any = np.array([job.lots for job in self.problem.jobs]) if self.problem.uses("lots") else 1
        self._firsts = np.append(0, (visits.step_counts * self._lot_counts).cumsum())
        lots_before = np.array(lots, np.int64) - 1 if lots else 0
        self._numbers = self._firsts[visits.jobs] + lots_before * visits.step_counts[visits.jobs] + visits.steps - 1
        rows = np.full(self._firsts[-1], -1)
        rows[self._numbers] = np.arange(len(self.lists))
        self._steps_before: Ints = np.where(visits.steps > 1, rows[self._numbers - 1], -1)

    def _time_leaving(self) -> None:
        self.leaves = self.ends.copy()
        """When each row's job leaves its machine."""
        if any(machine.blocks_until for machine in self.problem.machines):
            for row, later, until_end in self.lists.blocked_by(self._steps_before.tolist()):
                self.leaves[row] = max(self.ends[row], (self.ends if until_end else self.starts)[later])
            sources, claimed = self.visits.sources, column([op.leave for op in self.visits.claims])
            np.maximum.at(of_entries := np.zeros(sources.max(initial=0) + 1), sources, self.leaves)
            for row in _rows(self.differs(claimed, true := of_entries[sources]) & (self.leaves == true)):
                fault = f"it is said to leave at {self.when(claimed[row])}, but would at {self.when(true[row])}."
                self.flag_row("duration", row, fault)

    def _follow_machines(self) -> None:
        lists, claims, self.free = self.lists, self.visits.claims, np.zeros(len(self.lists))
        lists.follow_tools(np.argsort(self.starts, kind="stable"))
        changeovers, own = lists.changeovers(), lists.own_setups()
        forbidden: Any = np.isinf(changeovers).any(axis=0)
        self.changeovers: Floats = lists.setups(np.where(forbidden, 0, changeovers), np.where(forbidden, 0, own), 0)
        """The setups, if no tool had to be mounted."""
        self.setups: Floats = np.maximum(self.changeovers, lists.mounts)
        for machine, span in lists:
            free = np.maximum.accumulate(np.append(machine.available, self.leaves[span]))
            self.free[span] = machine.available if machine.unlimited else free[lists.leaders[span] - span.start]
            for row in _rows([op.stage not in (None, machine.stage) for op in claims[span]], span.start):
                self.flag_row("wrong_stage", row, f"the machine is not of stage {quoted(claims[row].stage)}.")
            for row in _rows(forbidden[span], span.start):
                before = f"job {quoted(claims[row - 1].job)}" if row > span.start else "the machine's first state"
                self.flag_row("forbidden_changeover", row, f"it follows {before}, and that changeover is forbidden.")
            busy_with = span.start
            for row in _rows(self.precedes(self.starts[span], self.free[span]), span.start):
                kind, event = "unavailable", "the machine is available"
                if self.free[row] > machine.available:
                    while self.leaves[busy_with] < self.free[row]:
                        busy_with += 1
                    stays = self.leaves[busy_with] > self.ends[busy_with]
                    kind, verb = ("blocked", "leaves") if stays else ("overlap", "ends")
                    event = f"job {quoted(claims[busy_with].job)} {verb}"
                self.flag_start(kind, row, f"before {event} at {self.when(self.free[row])}")
        claimed = column([op.setup for op in claims])
        for row in _rows(self.differs(claimed, self.setups)):
            fault = f"its setup is said to take {claimed[row]:.12g}, but takes {self.setups[row]:.12g}."
            self.flag_row("wrong_setup", row, fault)

    def _count_operations(self, counts: Ints) -> None:
        visits, jobs, firsts = self.visits, self.problem.jobs, self._firsts
        self.left_out = {job.id: job for job in self.lists.left_out()}
        excused = np.repeat([job.id in self.left_out for job in jobs], np.diff(firsts)) if self.left_out else False
        faulty = np.flatnonzero((counts != 1) & ~np.asarray(excused))
        owners = np.searchsorted(firsts, faulty, "right") - 1
        steps = (faulty - firsts[owners]) % visits.step_counts[owners] + 1
        for (job, step, count), lots in Counter(
            zip(*(each.tolist() for each in (owners, steps, counts[faulty])), strict=True)
        ).items():
            what = (
                "it is" if jobs[job].lots == 1 else f"{lots} of its {jobs[job].lots} lots {'are' if lots > 1 else 'is'}"
            )
            fault = f"{what} {f'scheduled {count} times' if count else 'not scheduled'}{visits.place(job, step)}."
            self.flag("duplicate" if count else "missing", jobs[job].id, None, fault)

    def _follow_jobs(self) -> None:
        visits, jobs, firsts, numbers = self.visits, self.problem.jobs, self._firsts, self._numbers
        self._count_operations(counts := np.bincount(numbers, minlength=firsts[-1]))
        ends = np.full(firsts[-1], np.nan)
        np.fmax.at(ends, numbers, self.ends)
        self.completions: Floats = np.fmax.reduceat(ends, firsts[:-1])
        """By job; NaN for one that is not scheduled."""
        earlier = np.maximum.accumulate(np.append(-1, np.where(counts, np.arange(len(counts)), -1)))[numbers]
        first = earlier <= numbers - visits.steps
        self.arrivals: Floats = np.where(first, self.lists.releases(), ends[earlier])
        least, most = self.lists.waits()
        passed = check_transfers(self, self._steps_before, least) if self.problem.uses("transfer") else {}
        self.arrivals[[*passed]] = [*passed.values()]
        for row in _rows(self.precedes(self.starts, self.arrivals)):
            previous = "its previous step ends" if self.lists.jobs[row].route else "its previous stage ends"
            kind, event = ("release", "its release") if first[row] else ("precedence", previous)
            event = "its first parts are passed on" if row in passed else event
            self.flag_start(kind, row, f"before {event} at {self.when(self.arrivals[row])}")
        self._check_predecessors(np.flatnonzero(first))
        self._check_waits(least, ends[earlier], most)
        deadlines = column([job.deadline for job in jobs])
        for job in _rows(self.precedes(deadlines, self.completions)):
            end, deadline = self.when(self.completions[job]), self.when(deadlines[job])
            self.flag("deadline", jobs[job].id, None, f"it is complete at {end}, after its deadline of {deadline}.")
        if self.problem.uses("max_early"):
            self._check_earliness()

    def _check_earliness(self) -> None:
        jobs, reported = self.problem.jobs, [*self.lists.reported]
        soonest = column([job.due for job in jobs]) - column([job.max_early for job in jobs])
        owners = self.visits.jobs[reported]
        soonest[owners[self.ends[reported] == self.completions[owners]]] = np.nan
        for job in _rows(self.precedes(self.completions, soonest)):
            end, limit = self.when(self.completions[job]), self.when(soonest[job])
            self.flag("max_early", jobs[job].id, None, f"it is complete at {end}, but may not be before {limit}.")

    def _check_predecessors(self, firsts: Ints) -> None:
        rows, earlier, lags = self.lists.links(firsts)
        ready = self.completions[earlier] + lags
        for link in _rows(self.precedes(self.starts[rows], ready)):
            name = quoted(self.problem.jobs[earlier[link]].id)
            event = f"its lag after job {name} is over" if lags[link] else f"job {name} is complete"
            self.flag_start("after", int(rows[link]), f"before {event} at {self.when(ready[link])}")
        for link in _rows(np.isnan(ready)):
            if (name := self.problem.jobs[earlier[link]].id) in self.left_out:
                self.flag_row("after", int(rows[link]), f"it comes after job {quoted(name)}, which is left out.")
        np.fmax.at(self.arrivals, rows, ready)

    def _check_waits(self, least: Floats, ended: Floats, most: Floats) -> None:
        left, starts, follows_its_step = self.arrivals, self.starts, self._steps_before >= 0
        self.arrivals = np.where(follows_its_step, left + least, left)
        for row in _rows(self.precedes(starts, self.arrivals) & ~self.precedes(starts, left)):
            until = self.when(self.arrivals[row])
            self.flag_start("min_wait", row, f"but must wait for {least[row]:.12g}, until {until}")
        for row in _rows(follows_its_step & self.precedes(ended + most, starts)):
            until = self.when(ended[row] + most[row])
            self.flag_start("max_wait", row, f"but may wait for only {most[row]:.12g}, until {until}")

    def _time_setups(self) -> None:
        """A setup whose start is not stated must fit at its earliest, and is read as just in time."""
        rule, arrivals = self.problem.setup_starts, self.lists.most_in_load(self.arrivals)
        self.ready = np.maximum(self.free, arrivals) if rule == "after_arrival" else self.free
        """When the setup may begin."""
        claimed = np.where(self.setups > 0, column([op.setup_start for op in self.visits.claims]), np.nan)
        for row in _rows(np.isnan(claimed) & (self.setups > 0)) if rule == "attached" else ():
            claimed[row] = self._just_in_time(row)
        self._stated = ~np.isnan(claimed)
        begins = np.where(self._stated, claimed, self.ready)
        ends, self.setup_starts = begins + self.setups, np.where(self._stated, claimed, self.starts - self.setups)
        for hours, rows in self._under_hours("setup", begins, self.setups):
            rows = rows[self.setups[rows] > 0]
            ends[rows] = hours.finish(begins[rows], self.setups[rows], self.tolerance(ends[rows]))
            odd = ~self._stated[rows] | (hours.begin(begins[rows]) > begins[rows]) | (ends[rows] > hours.closes_at)
            for row in rows[odd].tolist():
                ends[row] = self._setup_in_open_time(row, float(begins[row]))
        self._setup_ends = ends
        unflagged = ~self.precedes(self.starts, self.ready)
        too_late = self.precedes(self.starts, ends)
        for row in _rows(unflagged & too_late):
            waits = self.ready[row] > self.free[row]
            setup = "its setup waits for it, and" if waits else f"its setup of {self.setups[row]:.12g}"
            self.flag_start("setup", row, f"but {setup} lasts until {self.when(ends[row])}")
        for row in _rows(unflagged & ~too_late & self.precedes(claimed, self.ready)):
            event = "the job arrives" if self.ready[row] > self.free[row] else "the machine is free"
            fault = f"its setup starts at {self.when(claimed[row])}, before {event} at {self.when(self.ready[row])}."
            self.flag_row("setup", row, fault)
        if rule == "attached":
            check_attachment(self, ends)

    def _just_in_time(self, row: int) -> float:
        hours, start, setup = self.conditions_of(row).setup_hours, float(self.starts[row]), float(self.setups[row])
        return float(hours.latest_start(start, setup, self.tolerance(start))) if hours else start - setup

    def _setup_in_open_time(self, row: int, begin: float) -> float:
        hours, setup, start = self.conditions[row].setup_hours, float(self.setups[row]), float(self.starts[row])
        assert hours is not None
        slack = self.tolerance(begin + setup)
        end: float = hours.finish(begin, setup, slack)
        in_time = end <= hours.closes_at + slack
        if not self._stated[row]:
            self.setup_starts[row] = hours.latest_start(min(start, hours.closes_at) if in_time else start, setup, slack)
        elif (opens := _opening(hours, begin, slack)) > begin + slack:
            fault = f"its setup starts at {self.when(begin)}, in closed time; it cannot until {self.when(opens)}."
            self.flag_row("closed", row, fault)
        processing_hours = self.conditions[row].hours
        if not in_time and not (processing_hours and self.precedes(processing_hours.closes_at, self.ends[row])):
            closed = self.when(hours.closes_at)
            self.flag_row("calendar_end", row, f"its setup ends at {self.when(end)}, but time for it ends at {closed}.")
        return end

    def _check_fixed(self) -> None:
        rows: dict[tuple[int, int], list[int]] = defaultdict(list)
        for row, name in enumerate(
            zip(self.lists.numbers, self.lists.steps, strict=True) if self.problem.fixed else ()
        ):
            rows[name].append(row)
        for fixed in dict.fromkeys(self.problem.fixed):
            number = self.visits.job_numbers[fixed.job]
            task = self.visits.routes.pinned(self.problem.jobs[number], fixed)
            if task and (lots := rows.get((number, task.step))):
                for row in [row for row in lots if self.lists.machine_of[row].id != fixed.machine][:1]:
                    self.flag_row("fixed_machine", row, f"it is fixed on machine {quoted(fixed.machine)}.")
                first = min(lots, key=self.starts.__getitem__)
                if fixed.start is not None and self.differs(self.starts[first], fixed.start):
                    self.flag_start("fixed_start", first, f"but is fixed at {self.when(fixed.start)}")

    def uses(self) -> list[Use]:
        """The operations that take resources."""
        floating = (self.setups > 0) & ~self._stated
        columns = (self.ready, self.setup_starts, self.setups, self.starts, self.ends, floating)
        rows = enumerate(zip(self.visits.claims, self.conditions, *(each.tolist() for each in columns), strict=True))
        uses = [Use(row, op.job, op.machine, *rest) for row, (op, *rest) in rows if rest[0].demands]
        if reported := self.lists.reported:  # when their setups ran is not known
            uses = [use.without_setup() if use.row in reported else use for use in uses]
        return uses

    def _check_resources(self) -> None:
        if not self.lists.reported and np.all(self._stated | (self.setups == 0)):
            set_up, ends = (each - self.tolerance(each) for each in (self._setup_ends, self.ends))
            set_up = np.where(self.setups > 0, set_up, self.setup_starts)
            if not self._by_kind.overloads(self.setup_starts, set_up, self.starts, ends):
                return
        for row, setup_start in check_resources(self, self.uses(), self.lists.reported).items():
            self.setup_starts[row] = setup_start

    def _compare_orders(self) -> None:
        lists = self.lists
        names = ([*zip((job.id for job in lists.jobs[span]), lists.lots[span], strict=True)] for span in lists.spans)
        (first, first_order), *others = zip(self.problem.machines, names, strict=True)
        for machine, order in (each for each in others if each[1] != first_order):
            common = set(first_order) & set(order)
            orders = (dict.fromkeys(job for job in each if job in common) for each in (first_order, order))
            for expected, found in zip(*orders, strict=True):
                if expected != found:
                    fault = (
                        f"it runs before job {quoted(expected[0])} here, but after it on machine {quoted(first.id)}."
                    )
                    self.flag("permutation", found[0], machine.id, fault)
                    break


def _opening(hours: OpenHours, moment: float, slack: float) -> float:
    """Where two calendars' edges differ only in the 17th digit, the stretch between them has no length as floats."""
    near = hours.begin(moment - slack)
    return float(near if near > moment - slack else hours.begin(moment))


def _rows(mask: Any, first: int = 0) -> list[int]:
    rows: list[int] = (np.flatnonzero(mask) + first).tolist()
    return rows


def _sums_before(times: list[float]) -> Iterator[float]:
    """1 plus the times before each. A compensated sum: δ magnifies the rounding of a long one."""
    done, lost = 0.0, 0.0
    for time in times:
        yield 1 + done + lost
        done, lost = done + time, lost + math.fsum((done, time, -(done + time)))
