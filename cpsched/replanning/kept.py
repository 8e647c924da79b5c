"""Which operations stay, and their times in today's problem."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from cpsched.checking.matching import in_turn
from cpsched.checking.open_hours import Workplaces
from cpsched.checking.orders import awaited
from cpsched.checking.probing import Changeovers
from cpsched.checking.timetable import table_of, timed_activities
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Entry
from cpsched.data.problem import Machine
from cpsched.data.replanning import Draft
from cpsched.data.result import HISTORY, Operation, has_history
from cpsched.errors import InputError, quoted
from cpsched.replanning.previous import NOISE, Item, Previous, planned_setup


class Kept(NamedTuple):
    draft: Draft
    end: Exact
    operation: Operation


class Keeping:
    def __init__(self, previous: Previous, freeze: Exact) -> None:
        self._previous, self._problem, self._now = previous, previous.problem, previous.now
        self._plant, self._changeovers = Workplaces(self._problem, lambda time: time), Changeovers(self._problem)
        self._last_steps = {job.id: len(previous.routes.tasks(job)) for job in self._problem.jobs}
        self._history = {name: _history_of(item) for name, item in previous.items.items() if has_history(item.row)}
        order, until = self._order(), self._now + freeze
        due = self._with_all_before(order, {each for each in order if each.has_begun or each.begin < until})
        begins = self._expected_begins(due)
        order = self._order() if any(item.is_freed for item in due) else due
        self._items = self._with_all_before(order, {each for each in order if begins.get(each, until) < until})
        self.left_in = self._states(self._items)
        """The machines that work which is not kept has left in another state, after their kept work."""
        self.kept = self._settled()
        """Each after all that it waits for."""
        self._note_delays()
        for name, state in self.left_in.items():
            if not self._changeovers.key(previous.routes.machines[name], state):
                fault = f"machine {quoted(name)} is set up for {quoted(state)}, which today's changeovers do not list"
                previous.on_note(f"{fault}. The longest changeover is allowed for.")

    def _needs(self, item: Item) -> list[Item | None]:
        """None stands for an operation that the plan lacks."""
        assert item.task is not None
        if item.is_reported and item.task.step == 1:
            return []
        return [self._previous.items.get(name) for name in awaited(item.task, self._last_steps)]

    def _order(self) -> list[Item]:
        """What waits for new or freed work is freed too."""
        queues = [self._queue(items) for items in self._previous.lists.values()]
        order: list[Item] = []
        done: set[Item] = set()
        while True:
            order += in_turn(queues, self._needs, lambda item: (item.begin, item.start), done)
            if not (stuck := [queue for queue in queues if queue]):
                return order
            lost = [queue for queue in stuck if any(each is None or each.is_freed for each in self._needs(queue[-1]))]
            for queue in lost or [max(stuck, key=lambda queue: (not queue[-1].is_reported, queue[-1].start))]:
                self._free(queue)

    def _queue(self, items: list[Item]) -> list[Item]:
        queue: list[Item] = []
        for item in (item for item in reversed(items) if item.task):
            queue.append(item)
            if item.is_freed:
                self._free(queue)
        return queue

    def _free(self, queue: list[Item]) -> None:
        """Its next item; where all stages keep one order, also those behind it."""
        for item in [queue.pop() for _ in range(len(queue) if self._problem.permutation else 1)]:
            if item.is_reported:
                cure = "Give that work its actual times too."
                raise InputError(f"{item.place}: it is reported as begun, but work before it has not been done. {cure}")
            if item.has_begun and not item.is_freed and item.start < self._now and not self._previous.leaving:
                self._previous.on_note(f"{item.place} has begun, but must now wait for other work. It is planned anew.")
            item.is_freed = True

    def _expected_begins(self, order: list[Item]) -> dict[Item, Exact]:
        """Work that reports or downtime push back has not begun when the plan says."""
        begins = {item: -1 if item.is_reported else item.begin for item in order}
        is_disturbed = any(map(self._is_disturbed, order))
        self._states(order)
        self._start_running(order)
        timed = dict(zip(order, self._timed(order), strict=True))
        for item, (draft, *_) in timed.items() if is_disturbed else ():
            if not item.is_reported and draft.start > item.start:
                begins[item] = max(item.begin, draft.setup_start)
        pushed = {item for item in order if item.has_begun and begins[item] >= self._now}
        for items in self._previous.lists.values():
            self._follow_machine(
                items, {item: timed[item].end for item in items if item in timed and item not in pushed}
            )
        for item in pushed:
            item.is_freed = self._previous.is_closed_at_start(item)
            item.hold_until(self._now)
        return begins

    def _is_disturbed(self, item: Item) -> bool:
        if item.is_reported or (isinstance(item.row, Entry) and item.row.not_started):
            return True
        return item.has_begun and self._previous.is_down(self._machine(item), item.begin, self._now)

    def _follow_machine(self, items: list[Item], ends: dict[Item, Exact]) -> None:
        """Settle whether the machine has got to the work that is deleted or planned anew. The rest has `ends`."""
        if (machine := self._previous.routes.machines.get(items[0].row.machine)) is None:
            return
        hours, free = self._previous.routes.calendars.of(machine, "setup"), simplest(machine.available)
        for item in items:
            if item in ends:
                free = ends[item]
            elif item.has_begun and not item.is_reported:
                begin = hours.begin(max(free, item.begin))
                item.has_begun = begin < self._now or item.begin == self._now == 0
                item.is_set_up = item.has_begun and self._previous.is_set_up(item, begin)

    def _start_running(self, order: list[Item]) -> None:
        """Turn each report of the work left into an actual start and a duration."""
        running = [item for item in order if item.is_running and item.row.actual_end is None]
        guessed = any(item.row.actual_start is None for item in running)
        starts = {each.draft[:2]: each.draft.start for each in self._timed(order)} if guessed else {}
        for item in running:
            row, machine = item.row, self._machine(item)
            assert item.task is not None
            assert isinstance(row, Entry)
            if row.actual_start is None:
                item.begin = item.start = min(starts[item.name], self._now)
            hours = self._plant.conditions(item.task, machine).hours
            done = hours.worked(self._now) - hours.worked(item.start) if hours else self._now - item.start
            share = simplest(row.share_left or 0) * item.task.time_on(machine)
            left = share if row.time_left is None else simplest(row.time_left)
            planned_end = self._now if row.end is None else max(item.start, min(self._now, simplest(row.end)))
            news = {"duration": float(done + left)} if left else {"actual_end": float(planned_end)}
            self._revise(item, actual_start=float(item.start), **news)

    def _with_all_before(self, order: list[Item], chosen: set[Item]) -> list[Item]:
        """An early setup can be under way before the job's last step has begun; that step then stays too."""
        busy: set[str] = set()
        for item in reversed(order):
            if item in chosen or item.row.machine in busy:
                chosen.update([item, *filter(None, self._needs(item))])
                busy.add(item.row.machine)
        return [item for item in order if item in chosen]

    def _states(self, kept: list[Item]) -> dict[str, str]:
        """Note on kept work what deleted jobs have left its machine in, and return what they leave for the rest."""
        left_in, staying, after = {}, set(kept), self._changeovers.state_after
        for name, machine in self._previous.routes.machines.items():
            if not self._changeovers.covers(machine):
                continue
            usual = state = machine.state_key
            for item in self._previous.lists.get(name, ()):
                state = after(machine, item.row.setup_from, item.row.setup_from) or state
                if item in staying and item.task:
                    if state != usual or item.name in self._history:
                        self._revise(item, setup_from=None if state == usual else state)
                    usual = state = after(machine, item.row.job, item.task.family)
                elif item.is_set_up or (item.has_begun and not item.task):
                    state = after(machine, item.row.job, item.task.family if item.task else item.row.family) or state
            state = after(machine, known := self._previous.left_in.get(name), known) or state
            if state is not None and state != usual:
                left_in[name] = state
        return left_in

    def _revise(self, item: Item, **news: object) -> None:
        self._history[item.name] = self._history.get(item.name, _history_of(item)).model_copy(update=news)

    def _machine(self, item: Item) -> Machine:
        return self._previous.routes.machines[item.row.machine]

    def _timed(self, items: list[Item]) -> list[Kept]:
        if not items:
            return []
        history = {name: entry for name, entry in self._history.items() if has_history(entry)}
        activities = timed_activities(self._problem, [*self._drafts(items)], False, history)
        time, timed = activities.times.time, {}
        for row, op in enumerate(table_of(activities).operations):
            begin, start = (time(column[row]) for column in (activities.setup_starts, activities.starts))
            draft = Draft(op.job, op.step or 1, op.machine, begin, start)
            timed[draft[:2]] = Kept(draft, time(activities.ends[row]), op)
        return [timed[item.name] for item in items]

    def _drafts(self, items: list[Item]) -> Iterator[Draft]:
        states = {machine.id: machine.state_key for machine in self._problem.machines}
        for item in items:
            assert item.task is not None
            machine, row, history = self._machine(item), item.row, self._history.get(item.name)
            setup = self._changeovers.time(machine, (history and history.setup_from) or states[machine.id], item.task)
            states[machine.id] = self._changeovers.key(machine, row.job, item.task.family)
            pin, begin, start = self._previous.pins.get(item.name), item.begin, item.start
            planned = planned_setup(row)
            if not item.is_reported:
                start = max(start, simplest((pin and pin.start) or 0))
                if (begin == item.start or not (planned is None or math.isclose(planned, setup))) and setup < math.inf:
                    hours, length = self._plant.conditions(item.task, machine).setup_hours, simplest(setup)
                    begin = hours.latest_start(start, length) if hours else start - length
                    begin = max(begin, 0 if item.has_begun else self._now)
            yield Draft(*item.name, machine.id, begin, start)

    def _settled(self) -> list[Kept]:
        """Work with only an actual start has ended by the time that the next began."""
        timed = dict(zip(self._items, self._timed(self._items), strict=True))
        by_machine = sorted(self._items, key=lambda item: item.row.machine)
        pairs = [(one, other) for one, other in pairwise(by_machine) if one.row.machine == other.row.machine]
        pairs += [(need, item) for item in self._items if item.is_reported for need in self._needs(item) if need]
        faults, ended = [], dict[Item, Exact]()
        for earlier, later in pairs:
            start, before = timed[later].draft.start, timed[earlier]
            if not later.is_reported or before.end <= start * (1 + simplest(NOISE)):
                continue
            if not earlier.is_reported or before.draft.start > start:
                faults.append(self._clash(earlier, later, start))
            elif before.operation.actual_end is not None:
                if before.end > timed[later].end:
                    faults.append(self._clash(earlier, later, start))
            elif not earlier.is_running:
                ended[earlier] = min(start, ended.get(earlier, start))
            elif earlier.row.machine == later.row.machine or timed[later].end <= self._now:
                faults.append(self._clash(earlier, later, start))
        if faults:
            raise InputError(*dict.fromkeys(faults))
        for item, end in ended.items():
            self._revise(item, actual_end=float(end))
        return self._timed(self._items) if ended else [*timed.values()]

    def _clash(self, earlier: Item, later: Item, start: Exact) -> str:
        when = self._previous.words.when(float(start))
        fault = f"it was not over when job {quoted(later.row.job)} began on {quoted(later.row.machine)}, at {when}"
        if earlier.is_reported:
            return f"{earlier.place}: by its report, {fault}. Correct one of the two reports."
        return f'{earlier.place}: by the plan, {fault}. Give its actual end, or "not started" as its actual start.'

    def _note_delays(self) -> None:
        pairs = zip(self._items, self.kept, strict=True)
        moved = [(item, kept.draft.start) for item, kept in pairs if item.start < self._now and not item.is_reported]
        moved = [(item, start) for item, start in moved if start - item.start > NOISE * start]
        if moved and not any(item.is_reported for item in self._items):
            (item, start), when = moved[0], self._previous.words.when
            others = f", and {len(moved) - 1:,} more operations likewise" if moved[1:] else ""
            self._previous.on_note(
                f"{item.place} began at {when(float(item.start))} by the plan, but today's problem moves it to "
                f"{when(float(start))}{others}. If it ran as planned, give its actual start."
            )


def _history_of(item: Item) -> Entry:
    known = {name: getattr(item.row, name) for name in HISTORY}
    for name in ("actual_start", "actual_end"):
        known[name] = known[name] and max(0.0, known[name])
    return Entry(job=item.row.job, machine=item.row.machine, **known)
