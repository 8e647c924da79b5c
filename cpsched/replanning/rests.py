"""What is left of the work that has begun: an instant at its end if it is finished, and else what runs from now on."""

from collections.abc import Sequence
from dataclasses import dataclass

from cpsched.checking.open_hours import OpenHours
from cpsched.checking.run_lists import is_plain
from cpsched.data.decimals import Exact, simplest
from cpsched.data.replanning import Draft, LotName
from cpsched.data.result import is_reported
from cpsched.data.routes import Routes
from cpsched.replanning.kept import Kept
from cpsched.replanning.previous import Previous


@dataclass
class Rest:
    """In a problem whose time is all open until now."""

    kept: Kept
    setup: Exact
    length: Exact
    setup_start: Exact
    start: Exact
    is_in_setup: bool = False

    @property
    def draft(self) -> Draft:
        return self.kept.draft._replace(setup_start=self.setup_start, start=self.start, mode=0, picks=())

    def start_by(self, time: Exact) -> None:
        self.length, self.setup_start, self.start = self.length + self.start - time, time, time


class Rests(dict[LotName, Rest]):
    """Each after all that it waits for."""

    def __init__(self, previous: Previous, kept: Sequence[Kept]) -> None:
        self._previous, self.now = previous, previous.now
        self.is_exact = True
        """False if they hold other work up for a little longer than they should. Bounds then do not hold."""
        problem = previous.problem
        self._starts_matter = not is_plain(problem) or "overtime_cost" in problem.costs
        # Finished work, and a hold that goes on through a pause, need some open time before now.
        cramped = (x for x in kept if x.draft.start == self.now and is_reported(x.history))
        waits = [self._resumes(each) for each in cramped if each.end == self.now or self._holds_at_rest(each)]
        if max(waits, default=0) > self.now:
            self.now = min(self.now + previous.problem.minute, *(time for time in waits if time > self.now))
        begun = self._begun(kept)
        self._last_event: Exact = max((t for x in begun for t in (x.draft.start, x.end) if t < self.now), default=0)
        super().__init__((each.draft.name, self._rest(each)) for each in begun)
        if previous.problem.uses("transfer"):
            self._pass_parts_on(previous.routes)
        if any(machine.blocks_until for machine in previous.problem.machines):
            self._leave_machines()

    def _begun(self, kept: Sequence[Kept]) -> list[Kept]:
        begun, machines = [], set()
        for each in reversed(kept):
            machine = self._previous.machine(each.item)
            if machine.id in machines or each.draft.setup_start < self.now or is_reported(each.history):
                begun.append(each)
                machines |= set() if machine.unlimited else {machine.id}
        return begun[::-1]

    def _rest(self, kept: Kept) -> Rest:
        draft, now = kept.draft, self.now
        if kept.end <= now:
            # An instant at now itself would have to wait for open time.
            start = kept.end if kept.end < now or draft.start == now else self._last_event
            return Rest(kept, 0, kept.end - start, start, start)
        setup_hours, hours, _, _ = self._previous.conditions(kept.item)
        start = max(now, draft.start)
        setup = max(0, kept.setup - _open(setup_hours, draft.setup_start, now)) if draft.start > now else 0
        length, begin = _open(hours, start, kept.end), now
        if self._holds_at_rest(kept):
            begin = max(self._last_event, draft.setup_start) if draft.setup_start < now else self._last_event
            if draft.start < now:
                start, length = begin, length + now - begin
            else:
                setup += now - begin
        return Rest(kept, setup, length, begin, start, self._is_in_setup(kept))

    def _is_in_setup(self, kept: Kept) -> bool:
        done = _open(self._previous.conditions(kept.item).setup_hours, kept.draft.setup_start, self.now)
        return kept.draft.start > self.now and done < kept.setup

    def _resumes(self, kept: Kept) -> Exact:
        """When an operation under way is next worked on."""
        setup_hours, hours, _, _ = self._previous.conditions(kept.item)
        hours, time = (setup_hours, self.now) if self._is_in_setup(kept) else (hours, max(self.now, kept.draft.start))
        time = max(time, simplest(self._previous.machine(kept.item).available))
        moment: Exact = hours.begin(time) if hours else time
        return moment

    def _holds_at_rest(self, kept: Kept) -> bool:
        """Whether it is paused or waits for its job, and yet has a crew or tool, or a start that matters."""
        if kept.end <= self.now or not (kept.draft.setup_start < self.now or is_reported(kept.history)):
            return False
        is_running = kept.draft.start < self.now or is_reported(kept.history)
        held = ("both", "processing" if is_running else "setup" if self._is_in_setup(kept) else None)
        demands = self._previous.conditions(kept.item).demands
        matters = any(each.during in held for each, _ in demands) or (is_running and self._starts_matter)
        return matters and self._resumes(kept) > self.now

    def _pass_parts_on(self, routes: Routes) -> None:
        """Running work whose next step may overlap it keeps its whole length, of which that takes a share."""
        for (job, step, lot), rest in self.items():
            task, kept = rest.kept.item.task, rest.kept
            assert task is not None
            following = routes.tasks(task.job)[step:][:1]
            if not any((each.own and each.own.transfer) or each.job.transfer for each in following):
                continue
            if kept.end <= self.now:
                waits = (each.min_wait(machine) for each in following for machine in routes.machines_for(each))
                self.is_exact &= (job, step + 1, lot) in self or kept.end + max(waits) <= self.now
            elif kept.draft.start < self.now and not self._previous.machine(kept.item).takes_many:
                wanted = self.now - _open(self._previous.conditions(kept.item).hours, kept.draft.start, self.now)
                if (before := self.get((job, step - 1, lot))) is not None:
                    earliest = before.kept.end if before.kept.end <= self.now else self.now
                    wanted, self.is_exact = max(wanted, earliest), self.is_exact and earliest <= wanted
                self.is_exact &= wanted < self.now or wanted == rest.start
                rest.start_by(wanted if wanted < self.now else rest.start)

    def _leave_machines(self) -> None:
        """A step must have started by the time that the machine which it released went on to other work."""
        previous, arcs = self._previous, []
        for items in previous.lists.values():
            if (machine := previous.routes.machines.get(items[0].row.machine)) and machine.blocks_until == "next_start":
                begun = [self[item.name] for item in items if item.task and item.name in self]
                for place, rest in enumerate(begun):
                    behind = next((x for x in begun[place + 1 :] if x.kept.item not in rest.kept.item.load), None)
                    if behind and (after := previous.step_after(rest.kept.item)) and after.name in self:
                        arcs += [(self[each.name], behind) for each in after.load or [after]]
        while late := [(x, behind) for x, behind in arcs if behind.setup_start < x.start <= self.now]:
            for rest, behind in late:
                rest.start_by(min(rest.start, behind.setup_start))
                self.is_exact &= not previous.problem.uses("transfer")


def _open(hours: OpenHours | None, begin: Exact, end: Exact) -> Exact:
    length: Exact = hours.worked(end) - hours.worked(begin) if hours else end - begin
    return length
