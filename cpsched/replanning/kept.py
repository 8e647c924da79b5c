"""The work that stays where it is, with its times in today's problem."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cpsched.checking.matching import in_turn
from cpsched.checking.orders import awaited
from cpsched.checking.timetable.activities import Activities
from cpsched.checking.timetable.layout import Layout, lay_out
from cpsched.checking.timetable.metrics import exact_metrics
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Entry
from cpsched.data.replanning import Draft, LotName
from cpsched.data.result import HISTORY, has_history
from cpsched.errors import InputError, quoted
from cpsched.replanning.hindrances import Hindrances
from cpsched.replanning.previous import NOISE, Item, Previous, planned_setup
from cpsched.replanning.states import States


class Kept(NamedTuple):
    """All of a load have its setup, and the time at which that begins."""

    item: Item
    draft: Draft
    setup: Exact
    end: Exact
    history: Entry


class Keeping:
    def __init__(self, previous: Previous, freeze: Exact) -> None:
        self._previous, self._problem, self._now = previous, previous.problem, previous.now
        self._lasts = {job.id: (len(previous.routes.tasks(job)), job.lots) for job in self._problem.jobs}
        self._history = {name: _history_of(item) for name, item in previous.items.items() if has_history(item.row)}
        self._hindrances = hindrances = Hindrances(previous, self._lasts)
        self._free_all(hindrances.unfit_loads())
        while True:
            self._items = self._chosen(self._now + freeze)
            self.states = self._states(self._items)
            self.kept = self._settled()
            """Each after all that it waits for."""
            spans = {each.item: (each.draft.start, each.end) for each in self.kept}
            if not self._free_all(hindrances.among(spans)):
                break
        self._note_delays()
        for note in self.states.notes():
            previous.on_note(note)

    @property
    def history(self) -> dict[LotName, Entry]:
        return {each.draft.name: each.history for each in self.kept if has_history(each.history)}

    def metrics(self, items: Sequence[Item]) -> dict[str, Exact]:
        """Of these alone."""
        activities = self._activities(items)
        return exact_metrics(activities.lists, activities.times, activities.ends)

    def delay(self, spans: Mapping[Item, tuple[Exact, Exact]]) -> None:
        """What is left of work under way may have to wait, for its machine or for a tool that others hold."""
        for item, draft, *_ in (each for each in self.kept if each.item in spans):
            start, end = spans[item]
            if draft.start > self._now:
                item.start = start
            else:
                hours = self._previous.conditions(item).hours
                duration = hours.worked(end) - hours.worked(draft.start) if hours else end - draft.start
                item.begin = item.start = draft.start
                self._revise(item, actual_start=float(draft.start), duration=float(duration))
        self.kept = self._timed(self._items)

    def _chosen(self, until: Exact) -> list[Item]:
        order = self._order()
        due = self._with_all_before(order, {each for each in order if each.has_begun or each.begin < until})
        begins = self._expected_begins(due)
        order = self._order() if any(item.is_freed for item in due) else due
        return self._with_all_before(order, {each for each in order if begins.get(each, until) < until})

    def _needs(self, item: Item) -> list[Item | None]:
        """None stands for an operation that the plan lacks."""
        waiting = (each for each in item.load or [item] if each.name[1] > 1 or not each.is_reported)
        names = (name for each in waiting if each.task for name in awaited(each.task, each.name[2], self._lasts))
        return [*map(self._previous.items.get, names)]

    def _order(self) -> list[Item]:
        """What waits for new or freed work is freed too. A load is kept whole, or not at all."""
        for item in (each for each in self._previous.items.values() if each.is_freed):
            for mate in (each for each in item.load if not each.is_freed):
                self._let_go(mate, "its load cannot run as it was planned")
        queues = [self._queue(items) for items in self._previous.lists.values()]
        order: list[Item] = []
        done: set[Item] = set()
        while True:
            order += in_turn(queues, self._needs, lambda item: (item.begin, item.start, item.load_number), done)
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
        """Its next item or load; where all stages keep one order, also those behind it."""
        first = queue[-1]
        while queue and (queue[-1] is first or queue[-1] in first.load or self._problem.permutation):
            if (item := queue.pop()).is_reported:
                cure = "Give that work its actual times too."
                raise InputError(f"{item.place}: it is reported as begun, but work before it has not been done. {cure}")
            self._let_go(item, "must now wait for other work")

    def _let_go(self, item: Item, reason: str) -> None:
        if item.has_begun and not item.is_freed and item.start < self._now and not self._previous.leaving:
            self._previous.on_note(f"{item.place} has begun, but {reason}. It is planned anew.")
        item.is_freed = True

    def _free_all(self, reasons: Mapping[Item, str]) -> bool:
        for item, reason in reasons.items():
            self._let_go(item, reason)
        return bool(reasons)

    def _expected_begins(self, order: list[Item]) -> dict[Item, Exact]:
        """Work that reports or downtime push back has not begun when the plan says."""
        begins = {item: -1 if item.is_reported else item.begin for item in order}
        is_disturbed = any(map(self._is_disturbed, order))
        self._states(order)
        self._start_running(order)
        timed = {each.item: each for each in self._timed(order)}
        for item, draft, *_ in timed.values() if is_disturbed else ():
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
        return item.has_begun and self._previous.is_down(self._previous.machine(item), item.begin, self._now)

    def _follow_machine(self, items: list[Item], ends: dict[Item, Exact]) -> None:
        """Settle whether the machine has got to the work that is deleted or planned anew. The rest has `ends`."""
        if (machine := self._previous.routes.machines.get(items[0].row.machine)) is None:
            return
        hours, free = self._previous.routes.calendars.of(machine, "setup"), simplest(machine.available)
        for item in items:
            if item in ends:
                free = ends[item]
            elif item.has_begun and not item.is_reported and ends.keys().isdisjoint(item.load):
                begin = hours.begin(max(free, item.begin))
                item.has_begun = begin < self._now or item.begin == self._now == 0
                item.is_set_up = item.has_begun and self._previous.is_set_up((item.load or [item])[0], begin)

    def _start_running(self, order: list[Item]) -> None:
        """Turn each report of the work left into an actual start and a duration."""
        running = [item for item in order if item.is_running and item.row.actual_end is None]
        guessed = any(item.row.actual_start is None for item in running)
        starts = {each.item: each.draft.start for each in self._timed(order)} if guessed else {}
        for item in running:
            row, machine = item.row, self._previous.machine(item)
            assert isinstance(row, Entry)
            if row.actual_start is None:
                item.begin = item.start = min(starts[item], self._now)
            hours = self._previous.conditions(item).hours
            done = hours.worked(self._now) - hours.worked(item.start) if hours else self._now - item.start
            length = max(each.task.time_on(machine) for each in item.load or [item] if each.task)
            left = simplest(row.share_left or 0) * length if row.time_left is None else simplest(row.time_left)
            planned_end = self._now if row.end is None else max(item.start, min(self._now, simplest(row.end)))
            news = {"duration": float(done + left)} if left else {"actual_end": float(planned_end)}
            self._revise(item, actual_start=float(item.start), **news)

    def _with_all_before(self, order: list[Item], chosen: set[Item]) -> list[Item]:
        """An early setup can be under way before the job's last step has begun; that step then stays too."""
        ahead, lasts = dict[Item, Item](), dict[str, Item]()
        for item in (each for each in order if not self._previous.machine(each).unlimited):
            ahead[item], lasts[item.row.machine] = lasts.get(item.row.machine, item), item
        pending, able = [*chosen], set(order)
        while pending:
            item = pending.pop()
            before = ahead.get(item, item)
            others = [before, *item.load, *self._needs(item), *self._hindrances.releases(before, item)]
            pending += (news := {each for each in others if each in able and each not in chosen})
            chosen |= news
        return [item for item in order if item in chosen]

    def _states(self, kept: list[Item]) -> States:
        """Note on kept work what deleted jobs have left behind."""
        states = States(self._previous, kept)
        for item in kept:
            if item in states.setup_from or item in states.tools_from or item.name in self._history:
                self._revise(item, setup_from=states.setup_from.get(item), tools_from=states.tools_from.get(item))
        return states

    def _revise(self, item: Item, **news: object) -> None:
        self._history[item.name] = self._history.get(item.name, _history_of(item)).model_copy(update=news)

    def _lay_out(self, drafts: list[Draft]) -> Layout:
        history = {name: entry for name, entry in self._history.items() if has_history(entry)}
        return lay_out(self._problem, drafts, history, self._previous.bought)

    def _activities(self, items: Sequence[Item]) -> Activities:
        planned = [item.draft(item.begin, item.start) for item in items]
        layout = self._lay_out(planned)
        drafts = [*self._drafts(items, layout)]
        return Activities(layout if drafts == planned else self._lay_out(drafts)).time(False)

    def _timed(self, items: list[Item]) -> list[Kept]:
        if not items:
            return []
        activities, timed = self._activities(items), {}
        time, leaders = activities.times.time, activities.lists.leaders.tolist()
        columns = (activities.setup_starts, activities.starts, activities.times.setups, activities.ends)
        for draft, leader in zip(activities.drafts, leaders, strict=True):
            begin, start, setup, end = (time(column[leader]) for column in columns)
            item, history = self._previous.items[draft.name], self._history.get(draft.name, _NO_HISTORY)
            timed[item] = Kept(item, item.draft(begin, start), setup, end, history)
        return [timed[item] for item in items]

    def _drafts(self, items: Sequence[Item], layout: Layout) -> Iterator[Draft]:
        """A setup whose length has changed, or is not in the plan, comes just in time."""
        pairs = zip(layout.drafts, layout.lists.leaders.tolist(), strict=True)
        setups = {draft.name: layout.times.time(layout.times.setups[leader]) for draft, leader in pairs}
        for item in items:
            pin, begin, start = self._previous.pins.get(item.name[:2]), item.begin, item.start
            setup, planned = setups[item.name], planned_setup((item.load or [item])[0].row)
            if not item.is_reported:
                start = max(start, simplest((pin and pin.start) or 0))
                if (begin == item.start and setup) or not (planned is None or math.isclose(planned, setup)):
                    hours = self._previous.conditions(item).setup_hours
                    begin = hours.latest_start(start, setup) if hours else start - setup
                    begin = max(begin, 0 if item.has_begun else self._now)
            yield item.draft(begin, start)

    def _settled(self) -> list[Kept]:
        """Work with only an actual start has ended by the time that the next began."""
        timed = {each.item: each for each in self._timed(self._items)}
        pairs = [(one, later) for load, later in self._hindrances.neighbours(timed) for one in load]
        pairs += [(need, item) for item in self._items if item.is_reported for need in self._needs(item) if need]
        faults, ended = [], dict[Item, Exact]()
        for earlier, later in pairs:
            before, overlaps = timed[earlier], self._previous.overlaps(earlier, later)
            start, end = timed[later].draft.start, timed[later].end
            if overlaps and before.draft.start <= start and end > self._now:
                continue
            if not later.is_reported or before.end <= (limit := end if overlaps else start) * (1 + simplest(NOISE)):
                continue
            if not earlier.is_reported or before.draft.start > start:
                faults.append(self._clash(earlier, later, start))
            elif before.history.actual_end is not None:
                if before.end > end:
                    faults.append(self._clash(earlier, later, start))
            elif not earlier.is_running:
                for each in earlier.load or [earlier]:
                    ended[each] = min(limit, ended.get(each, limit))
            elif earlier.row.machine == later.row.machine or end <= self._now:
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
        moved = [
            (item, draft.start) for item, draft, *_ in self.kept if item.start < self._now and not item.is_reported
        ]
        moved = [(item, start) for item, start in moved if start - item.start > NOISE * start]
        if moved and not any(item.is_reported for item in self._items):
            (item, start), when = moved[0], self._previous.words.when
            others = f", and {len(moved) - 1:,} more operations likewise" if moved[1:] else ""
            self._previous.on_note(
                f"{item.place} began at {when(float(item.start))} by the plan, but today's problem moves it to "
                f"{when(float(start))}{others}. If it ran as planned, give its actual start."
            )


_NO_HISTORY = Entry.model_construct(job="", machine="")


def _history_of(item: Item) -> Entry:
    known = {name: getattr(item.row, name) for name in HISTORY}
    for name in ("actual_start", "actual_end"):
        known[name] = known[name] and max(0.0, known[name])
    return Entry(job=item.row.job, machine=item.row.machine, **known)
