"""Why a job ends when it does, in figures and in words."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

from cpsched.checking.alone import Alone
from cpsched.checking.chains import Cause, Chain, Chains
from cpsched.checking.checker import Check
from cpsched.checking.waiting import Span
from cpsched.data.fields import State
from cpsched.errors import InputError, quoted, suggestion
from cpsched.views import wording
from cpsched.views.left_out import LeftOut
from cpsched.views.wording import Wording, counted, overdue_since, shown

_WORDS = {
    "release": "until the release of {name}",
    "available": "until {name} is available",
    "now": "until the plan was remade",
    "reported": "until work really began",
    "predecessor": "its predecessor {name}",
    "ahead": "{count} ahead",
    "changeover": "changeovers",
    "mount": "mounting {name}, which comes from another machine",
    "blocked": "{name} blocked by finished work that has not moved on",
    "load": "waiting for others to join a load, last for {name}",
    "long_load": "loads that last as long as their longest job",
    "closed": "closed time",
    "no_pause": "ends of shifts too short for work that may not pause",
    "resource": "waiting for {name}",
    "skill": "waiting for whoever is picked for the skill {name}",
    "material": "waiting for the material {name}",
    "wait": "required waits between steps or jobs",
    "fixed": "waiting for the fixed start of {name}",
    "max_wait": "held back to keep a longest wait",
    "max_early": "waiting on purpose, as {name} may not be complete sooner",
    "early": "waiting on purpose, as it costs to have {name} early",
    "idle": "idle time that the plan leaves",
    "overlap": "work that starts too early, which breaks a rule",
    "work": "its own processing",
    "transfer": "gained where steps overlap",
}
_LATE = {"gives_way": "by giving way to others", "late_even_alone": "even alone", "begun": "done or under way"}
_ORDER = {kind: place for place, kind in enumerate(_WORDS)}
_STARTS = ("release", "available", "now", "reported")
_SHARED = ("resource", "skill", "mount", "material")  # kinds whose name can be a bottleneck
_CAUSES_IN_BRIEF = 3
_JOBS_NAMED = 8


@dataclass(frozen=True)
class Part:
    kind: str
    time: float
    text: str
    name: str | None = None
    """The job, machine, resource, skill or material, for the kinds that have one."""


@dataclass(frozen=True)
class Explanation:
    job: str
    completion: float | None
    """None if it is left out."""
    due: float | None
    late_by: float
    verdict: str
    """on_time, gives_way, late_even_alone; begun; left_out, or impossible if no plan can take it."""
    alone: float | None
    """A time before which no plan completes it; None if no machine can run it."""
    bottleneck: str | None
    """The machine, resource, skill or material that costs it most time; None if most lateness cannot be helped."""
    parts: tuple[Part, ...]
    """The time until its own release, and what held it up from then on. They add up to `completion`."""
    ahead: tuple[str, ...]
    """The nearest of the other jobs in its chain, in running order."""
    text: str
    on_time: Any = None
    """On request, a Comparison with a plan in which it is on time."""
    taken: Any = None
    """For a job that is left out, a Comparison with a plan that takes it."""

    def __str__(self) -> str:
        return self.text

    def to_dict(self) -> dict[str, Any]:
        plans = {"on_time": self.on_time, "taken": self.taken}
        own = asdict(replace(self, on_time=None, taken=None))
        return own | {name: each and each.to_dict() for name, each in plans.items()}


class Reasons:
    """`now` is the moment of a replan, before which nothing new could start; `left_in` is as in its result."""

    def __init__(self, check: Check, now: float | None = None, left_in: Mapping[str, State] = {}) -> None:
        self.check, self._now, self._words = check, now, Wording(check.problem)
        self._numbers, self._left_in = self.check.visits.job_numbers, left_in
        self._verdicts: dict[str, str] = {}

    @cached_property
    def _chains(self) -> Chains:
        return Chains(self.check, self._now)

    @cached_property
    def _alone(self) -> Alone:
        return Alone(self.check, self._now, self._left_in)

    @cached_property
    def _left_out(self) -> LeftOut:
        return LeftOut(self.check, self._alone)

    def notable_jobs(self) -> list[str]:
        """The late ones, and then those that are left out."""
        return [*self.late_jobs(), *self.check.left_out]

    def late_jobs(self) -> list[str]:
        """The latest first."""
        pairs = zip(self.check.problem.jobs, self.check.tardiness.tolist(), strict=True)
        return [job.id for job, late in sorted(pairs, key=lambda pair: -pair[1]) if late]

    def waits(self) -> dict[int, list[Span]]:
        """By the place of an operation in the plan, when a crew or tool held it up."""
        found: dict[int, list[Span]] = {}
        for row, link in enumerate(self._chains.links):
            waits = (each for each in link.spans if each.kind == "resource")
            if waits_here := [each for each in waits if each.open_since(0) > self.check.tolerance(each.end)]:
                found.setdefault(int(self.check.visits.sources[row]), []).extend(waits_here)
        return found

    def overview(self) -> str:
        """Each job that is left out or late in brief, and then what the late ones have in common."""
        out = [shown(f"{self._price(job)} {self.brief(job)}", 2000) for job in self.check.left_out]
        return "\n".join([*out, *[""] * bool(out), self._late_in_brief()])

    def _price(self, job: str) -> str:
        return f"{job} is left out, which costs {wording.number(self.check.left_out[job].rejection or 0)}."

    def _late_in_brief(self) -> str:
        late, lines = [job for job in self.late_jobs() if job in self._chains.by_job], []
        if not late:
            return "No planned job is late." if self.check.left_out else "No job is late."
        for job in late:
            lateness = self._words.length(self.check.tardiness[self._numbers[job]])
            lines.append(shown(f"{job} is {lateness} late. {self.brief(job)}", 2000))
        yielding = [job for job in late if self._verdict(job) == "gives_way"]
        verdicts = Counter(map(self._verdict, late))
        counts = ", ".join(f"{verdicts[name]:,} {words}" for name, words in _LATE.items() if verdicts[name])
        lines += [
            "",
            f"Late: {len(late):,} of {counted(len(self._numbers) - len(self.check.left_out), 'job')}; {counts}.",
        ]
        bottlenecks = Counter(filter(None, (self._bottleneck(job, self._chains.by_job[job]) for job in yielding)))
        if bottlenecks:
            named = (
                f"{shown(name)} ({counted(count, 'job')})" for name, count in bottlenecks.most_common(_CAUSES_IN_BRIEF)
            )
            lines.append(f"Bottlenecks: {', '.join(named)}.")
        return "\n".join(lines)

    def brief(self, job: str) -> str:
        """The verdict, and the largest causes."""
        if job in self.check.left_out:
            return " ".join(self._left_out.sentences(self.check.left_out[job]))
        if (chain := self._chains.by_job.get(job)) is None:
            return ""
        parts = self._parts(job, chain)
        causes = sorted((part for part in parts if part.kind != "work"), key=lambda part: -part.time)
        causes = [
            part for part in causes if part.time > 0 and (part.kind not in _STARTS or part.name not in (None, job))
        ]
        listed = ", ".join(f"{part.text} ({self._words.length(part.time)})" for part in causes[:_CAUSES_IN_BRIEF])
        sentences = [self._verdict_in_words(job, self._verdict(job), chain), listed and f"Main delays: {listed}."]
        return " ".join(filter(None, sentences))

    def explain(self, job: str) -> Explanation:
        if job not in self._numbers:
            raise InputError(f"there is no job {quoted(job)}. {suggestion(job, self._numbers)}")
        if job in self.check.left_out:
            return self._of_left_out(job)
        if (chain := self._chains.by_job.get(job)) is None:
            raise InputError(f"job {quoted(job)} has no proper place in this plan. Run check, and mend what it lists.")
        check, number, alone = self.check, self._numbers[job], self._alone.completion(job)
        names = (check.lists.jobs[row].id for row in islice(self._chains.rows_to(job), 4 * _JOBS_NAMED))
        found = Explanation(
            job=job,
            completion=float(check.completions[number]),
            due=check.problem.jobs[number].due,
            late_by=float(check.tardiness[number]),
            verdict=self._verdict(job),
            alone=alone if math.isfinite(alone) else None,
            bottleneck=self._bottleneck(job, chain),
            parts=tuple(self._parts(job, chain)),
            ahead=tuple([name for name in dict.fromkeys(names) if name != job][:_JOBS_NAMED][::-1]),
            text="",
        )
        return replace(found, text="\n".join(shown(line, 1000) for line in self._lines(found, chain) if line))

    def _of_left_out(self, name: str) -> Explanation:
        job, alone = self.check.left_out[name], self._alone.completion(name)
        verdict = "impossible" if self._left_out.obstacle(job) else "left_out"
        text = "\n".join(shown(line, 1000) for line in (self._price(name), *self._left_out.sentences(job)))
        return Explanation(name, None, job.due, 0, verdict, alone if math.isfinite(alone) else None, None, (), (), text)

    def _lines(self, found: Explanation, chain: Chain) -> Iterator[str]:
        words, standing, job = self._words, "", self.check.problem.jobs[self._numbers[found.job]]
        assert found.completion is not None
        if overdue_since(job):
            standing = f". It was due on {words.due(job)}, before the plan began"
        elif found.due is not None:
            lateness = f"{words.length(found.late_by)} after" if found.late_by else "in time for"
            standing = f", {lateness} its due date of {words.by(found.due)}"
        yield f"{found.job} ends at {words.when(found.completion)}{standing}."
        if job.deadline is not None and self.check.precedes(job.deadline, found.completion):
            excess = words.length(found.completion - job.deadline)
            yield f"It misses its deadline of {words.by(job.deadline)} by {excess}."
        yield self._verdict_in_words(found.job, found.verdict, chain)
        if found.verdict == "gives_way" and found.alone is not None:
            yield f"At best, it could end at {words.when(found.alone)}."
        parts = [part for part in found.parts if (part.kind, part.name) != ("release", found.job)]
        since = f"its release at {words.when(chain.release)}" if chain.release else words.when(0)
        yield f"The time from {since} until then goes to:" if parts else ""
        lengths = ["-" * (part.time < 0) + words.length(abs(part.time)) for part in parts]
        width = max(map(len, lengths), default=0)
        yield from (f"  {length:>{width}}  {part.text}" for part, length in zip(parts, lengths, strict=True))
        if found.ahead:
            yield f"Just before it in this chain: {', '.join(found.ahead)}."

    def _noise(self, job: str) -> float:
        return float(self.check.tolerance(self.check.completions[self._numbers[job]])) * 100

    def _parts(self, job: str, chain: Chain) -> list[Part]:
        count, noise = self._count_ahead(chain.operations_ahead), self._noise(job)

        def text(cause: Cause) -> str:
            return (
                "until its release"
                if cause == ("release", job)
                else _WORDS[cause[0]].format(name=cause[1], count=count)
            )

        causes = [(("release", job), chain.release), *sorted(chain.times.items(), key=lambda each: _ORDER[each[0][0]])]
        times = ((cause, float(f"{time:.13g}")) for cause, time in causes)
        return [Part(cause[0], time, text(cause), cause[1]) for cause, time in times if abs(time) > noise]

    def _count_ahead(self, count: int) -> str:
        lists, jobs = self.check.lists, len(self._numbers) - len(self.check.left_out)
        nouns = ["load"] * bool(lists.choices.joins)
        if not (nouns and all(machine.capacity for machine in lists.machines)):
            nouns += ["operation" if len(lists) > jobs else "job", *["lot"] * bool(lists.choices.lots)]
        return " or ".join([counted(count, nouns[0]), *(noun + "s" * (count != 1) for noun in nouns[1:])])

    def _verdict(self, job: str) -> str:
        return self._verdicts.get(job) or self._verdicts.setdefault(job, self._find_verdict(job))

    def _find_verdict(self, job: str) -> str:
        number = self._numbers[job]
        if not self.check.tardiness[number]:
            return "on_time"
        if self._alone.has_begun(job):
            return "begun"
        return (
            "gives_way" if self._alone.can_end_by(job, self.check.problem.jobs[number].due or 0) else "late_even_alone"
        )

    def _bottleneck(self, job: str, chain: Chain) -> str | None:
        crews = [(name, time) for (kind, name), time in chain.times.items() if kind in _SHARED]
        name, time = max([*crews, chain.busiest or (None, 0.0)], key=lambda each: each[1])
        if self._verdict(job) == "late_even_alone":
            number = self._numbers[job]
            if 2 * (self.check.completions[number] - self._alone.completion(job)) < self.check.tardiness[number]:
                return None
        return name if time > self._noise(job) else None

    def _verdict_in_words(self, job: str, verdict: str, chain: Chain) -> str:
        if verdict == "on_time":
            return ""
        if verdict == "begun":
            is_done = not self.check.precedes(self._now or 0, self.check.completions[self._numbers[job]])
            return "It is done." if is_done else "It has begun, so no plan ends it sooner."
        bottleneck = self._bottleneck(job, chain)
        if verdict == "gives_way":
            if bottleneck and ("material", bottleneck) in chain.times:
                return f"It is held up by the material {bottleneck}."
            if bottleneck and (chain.operations_ahead or bottleneck not in self.check.visits.routes.machines):
                return f"It gives way to other jobs; the bottleneck is {bottleneck}."
            return "Another plan may have it on time, though no other job is ahead of it here."
        if not math.isfinite(alone := self._alone.completion(job)):
            return "It cannot be on time even alone."
        words, due = self._words, self.check.problem.jobs[self._numbers[job]].due or 0
        cause = ""
        if chain.release > (self._now or 0):
            excess = f", {words.length(chain.release - due)} after its due date" if chain.release > due else ""
            cause = f"it is released at {words.when(chain.release)}{excess}, and "
        best = f"It cannot be on time even alone: {cause}at best it ends at {words.when(alone)}."
        return f"{best} The bottleneck is {bottleneck}." if bottleneck else best
