"""Why a job ends when it does, in figures and in words."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

from cpsched.checking.alone import Alone
from cpsched.checking.chains import Cause, Chain, Chains, Span
from cpsched.checking.checker import Check
from cpsched.data.problem import Problem
from cpsched.data.result import Placements
from cpsched.engine.features import features_of, refuse
from cpsched.errors import InputError, quoted, suggestion
from cpsched.views.wording import Wording, counted, overdue_since, shown
from cpsched_heuristics.core.features import COST_RULES, MACHINE_RULES, QUANTITY_RULES

UNEXPLAINED = COST_RULES | MACHINE_RULES | QUANTITY_RULES
"""The chains of delays do not know these rules."""
_WORDS = {
    "release": "until the release of {name}",
    "available": "until {name} is available",
    "now": "until the plan was remade",
    "reported": "until work really began",
    "predecessor": "its predecessor {name}",
    "ahead": "{count} ahead",
    "changeover": "changeovers",
    "closed": "closed time",
    "no_pause": "ends of shifts too short for work that may not pause",
    "resource": "waiting for {name}",
    "wait": "required waits between steps or jobs",
    "fixed": "waiting for the fixed start of {name}",
    "max_wait": "held back to keep a longest wait",
    "idle": "idle time that the plan leaves",
    "overlap": "work that starts too early, which breaks a rule",
    "work": "its own processing",
}
_LATE = {"gives_way": "by giving way to others", "late_even_alone": "even alone", "begun": "done or under way"}
_ORDER = {kind: place for place, kind in enumerate(_WORDS)}
_STARTS = ("release", "available", "now", "reported")
_CAUSES_IN_BRIEF = 3
_JOBS_NAMED = 8


@dataclass(frozen=True)
class Part:
    kind: str
    time: float
    text: str
    name: str | None = None
    """The job, machine or resource, for the kinds that have one."""


@dataclass(frozen=True)
class Explanation:
    job: str
    completion: float
    due: float | None
    late_by: float
    verdict: str
    """on_time, gives_way, late_even_alone; or begun, if its last step is done or under way."""
    alone: float | None
    """A time before which no plan completes it; None if no machine can run it."""
    bottleneck: str | None
    """The machine, crew or tool that costs it most time; None if most of its lateness cannot be helped."""
    parts: tuple[Part, ...]
    """The time until its own release, and what held it up from then on. They add up to `completion`."""
    ahead: tuple[str, ...]
    """The nearest of the other jobs in its chain, in running order."""
    text: str
    on_time: Any = None
    """On request, a Comparison with a plan in which it is on time."""

    def __str__(self) -> str:
        return self.text

    def to_dict(self) -> dict[str, Any]:
        return asdict(replace(self, on_time=None)) | {"on_time": self.on_time and self.on_time.to_dict()}


class Reasons:
    """`now` is the moment of a replan, before which nothing new could start; `left_in` is as in its result."""

    def __init__(
        self, problem: Problem, operations: Placements, now: float | None = None, left_in: Mapping[str, str] = {}
    ) -> None:
        refuse(features_of(problem) & UNEXPLAINED, "a plan with {} cannot be explained. Use check for its figures.")
        self.check, self._now, self._words = Check(problem, operations), now, Wording(problem)
        self._numbers, self._left_in = self.check.visits.job_numbers, left_in
        self._verdicts: dict[str, str] = {}

    @cached_property
    def _chains(self) -> Chains:
        return Chains(self.check, self._now)

    @cached_property
    def _alone(self) -> Alone:
        return Alone(self.check, self._now, self._left_in)

    def late_jobs(self) -> list[str]:
        """The latest first."""
        pairs = zip(self.check.problem.jobs, self.check.tardiness.tolist(), strict=True)
        return [job.id for job, late in sorted(pairs, key=lambda pair: -pair[1]) if late]

    def waits(self) -> dict[tuple[str, int], list[Span]]:
        """By job and step, when a crew or tool held it up."""
        lists, found = self.check.lists, {}
        for row, link in enumerate(self._chains.links):
            waits = (each for each in link.spans if each.kind == "resource")
            if waits_here := [each for each in waits if each.open_since(0) > self.check.tolerance(each.end)]:
                found[lists.jobs[row].id, lists.steps[row]] = waits_here
        return found

    def overview(self) -> str:
        """Each late job in brief, and then what they have in common."""
        late, lines = [job for job in self.late_jobs() if job in self._chains.by_job], []
        if not late:
            return "No job is late."
        for job in late:
            lateness = self._words.length(self.check.tardiness[self._numbers[job]])
            lines.append(shown(f"{job} is {lateness} late. {self.brief(job)}", 2000))
        yielding = [job for job in late if self._verdict(job) == "gives_way"]
        verdicts = Counter(map(self._verdict, late))
        counts = ", ".join(f"{verdicts[name]:,} {words}" for name, words in _LATE.items() if verdicts[name])
        lines += ["", f"Late: {len(late):,} of {counted(len(self._numbers), 'job')}; {counts}."]
        bottlenecks = Counter(filter(None, (self._bottleneck(job, self._chains.by_job[job]) for job in yielding)))
        if bottlenecks:
            named = (
                f"{shown(name)} ({counted(count, 'job')})" for name, count in bottlenecks.most_common(_CAUSES_IN_BRIEF)
            )
            lines.append(f"Bottlenecks: {', '.join(named)}.")
        return "\n".join(lines)

    def brief(self, job: str) -> str:
        """The verdict, and the largest causes."""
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

    def _lines(self, found: Explanation, chain: Chain) -> Iterator[str]:
        words, standing, job = self._words, "", self.check.problem.jobs[self._numbers[found.job]]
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
        noun = "operation" if len(self.check.lists) > len(self._numbers) else "job"
        count, noise = counted(chain.operations_ahead, noun), self._noise(job)

        def text(cause: Cause) -> str:
            return (
                "until its release"
                if cause == ("release", job)
                else _WORDS[cause[0]].format(name=cause[1], count=count)
            )

        causes = [(("release", job), chain.release), *sorted(chain.times.items(), key=lambda each: _ORDER[each[0][0]])]
        times = ((cause, float(f"{time:.13g}")) for cause, time in causes)
        return [Part(cause[0], time, text(cause), cause[1]) for cause, time in times if abs(time) > noise]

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
        crews = [(name, time) for (kind, name), time in chain.times.items() if kind == "resource"]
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
