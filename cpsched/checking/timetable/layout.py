"""Drafts as run lists, with their exact lengths and setups."""

from collections.abc import Mapping, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from cpsched.checking.run_lists import Choices, RunLists
from cpsched.checking.timetable.exact_times import ExactTimes
from cpsched.checking.timetable.links import Links
from cpsched.data.calendars import Calendars, Offer
from cpsched.data.decimals import exact_number
from cpsched.data.problem import Job, Problem
from cpsched.data.replanning import Draft, LotName
from cpsched.data.result import Claim, Operation
from cpsched.data.rules import Step

History = Mapping[LotName, Claim | Operation] | None

_STRETCHES_SAMPLED = 20


class Layout(NamedTuple):
    lists: RunLists
    times: ExactTimes
    drafts: list[Draft]  # by row
    order: list[int]  # the rows, each after all that it waits for; of a load, only the first
    links: Links | None  # if they have been needed yet
    tools: list[tuple[int, int]]  # rows that follow each other on a tool that is mounted


def lay_out(
    problem: Problem,
    drafts: Sequence[Draft],
    history: History,
    overtime: Sequence[Offer],
    turns: Mapping[LotName, Draft] | None = None,
) -> Layout:
    """Tools serve in the order of the starts in `turns`, and else of the drafts' own."""
    jobs = {job.id: number for number, job in enumerate(problem.jobs)}
    by_machine: dict[str, list[int]] = {machine.id: [] for machine in problem.machines}
    for rank, draft in enumerate(drafts):
        by_machine[draft.machine].append(rank)
    ovens = {machine.id for machine in problem.machines if machine.capacity is not None}
    for name in ovens:
        loads: dict[int, list[int]] = {}
        for rank in by_machine[name]:
            loads.setdefault(drafts[rank].load or -1 - rank, []).append(rank)
        by_machine[name] = [*chain.from_iterable(loads.values())]
    ranks = [*chain.from_iterable(by_machine.values())]
    rows = [drafts[rank] for rank in ranks]
    in_loads = [(each.machine, each.load) if each.load and each.machine in ovens else None for each in rows if ovens]
    choices = Choices(
        [*{*overtime}],
        [(draft.mode, draft.picks) for draft in rows] if problem.has_choices else (),
        [draft.lot for draft in rows] if problem.uses("lots") else (),
        [load is not None and load == before for before, load in pairwise([None, *in_loads])],
    )
    numbers, steps = [jobs[draft.job] for draft in rows], [draft.step for draft in rows]
    known = {row: history[each.name] for row, each in enumerate(rows) if each.name in history} if history else None
    lists = RunLists(problem, problem.machines, [*map(len, by_machine.values())], numbers, steps, known, choices)
    links, order = None, np.argsort(ranks).tolist()
    if not lists.is_plain:
        links = Links(lists)
        starts = [(turns[draft.name] if turns else draft).start for draft in rows]
        order = links.in_order(lists.most_in_load(np.array(starts, object)).tolist(), ranks)
    tools = lists.follow_tools(order)
    denominators = {each.start.denominator for each in drafts} | {each.setup_start.denominator for each in drafts}
    times = ExactTimes(lists, denominators | _rule_denominators(problem, overtime))
    return Layout(lists, times, rows, order, links, tools)


def _rule_denominators(problem: Problem, overtime: Sequence[Offer]) -> set[int]:
    """Those of the times in rules; of calendars, a sample."""
    numbers: set[float | None] = {fixed.start for fixed in problem.fixed}
    for job in problem.jobs if problem.uses("after", "min_wait", "max_wait") else ():
        if job.after:
            numbers.update(link.lag for link in job.after if not isinstance(link, str))
        owners: list[Job | Step] = [job, *(job.route or ())]
        for owner in owners:
            for wait in (owner.min_wait, owner.max_wait):
                if wait:
                    numbers.update(wait.values() if isinstance(wait, dict) else [wait])
    numbers.update(job.max_early for job in problem.jobs if problem.uses("max_early"))
    numbers.update(time for material in problem.materials for time, _ in material.deliveries)
    times = [exact_number(number) for number in numbers if number]
    times += [edge for offer in overtime for edge in (offer.begin, offer.end)]
    times += [problem.minute] if problem.calendars else []
    calendars = Calendars(problem)
    for open_time in {calendars.of(machine) for machine in problem.machines} if problem.calendars else ():
        times += sum(open_time.first(_STRETCHES_SAMPLED), ())
    return {time.denominator for time in times}
