"""The overtime of a plan, as a result lists it and as the problem offers it."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

from cpsched.checking.findings import Findings
from cpsched.data.calendars import Calendars, Offer
from cpsched.data.problem import Problem
from cpsched.data.result import Purchase

_SLACK = 1e-6  # in the problem's unit: 3.3333333 passes for ten thirds


def offers_taken(problem: Problem, purchases: Sequence[Purchase], findings: Findings) -> list[Offer]:
    """Each once. What is not on offer is flagged, and opens nothing."""
    calendars, machines = Calendars(problem), {machine.id: machine for machine in problem.machines}

    @cache
    def offers(name: str) -> list[Offer]:
        return sorted(calendars.offers(machines[name]), key=lambda offer: offer.begin) if name in machines else []

    taken: dict[Offer, None] = {}
    for each in purchases:
        slack = _SLACK + findings.tolerance(each.to)
        edges = (each.from_ - slack, each.from_ + slack)
        first, last = (bisect_left(offers(each.machine), edge, key=lambda offer: offer.begin) for edge in edges)
        near = (offer for offer in offers(each.machine)[first:last] if abs(offer.end - each.to) <= slack)
        if not (found := [offer for offer in near if each.calendar in (None, offer.calendar + 1)]):
            span = f"from {findings.when(each.from_)} to {findings.when(each.to)}"
            findings.flag(
                "overtime", None, each.machine, f"the plan buys overtime {span}, which is not on offer there."
            )
        taken |= dict.fromkeys(found)
    return [*taken]


def purchases_of(problem: Problem, taken: Iterable[Offer]) -> tuple[Purchase, ...]:
    """Machine by machine, in order of time."""
    by_machine: dict[str, set[Offer]] = {}
    for offer in taken:
        by_machine.setdefault(offer.machine, set()).add(offer)
    calendars, purchases = Calendars(problem), []
    for machine in (each for each in problem.machines if each.id in by_machine):
        sellers = Counter((offer.begin, offer.end) for offer in calendars.offers(machine))
        for begin, end, number in sorted((each.begin, each.end, each.calendar) for each in by_machine[machine.id]):
            calendar = number + 1 if sellers[begin, end] > 1 else None
            purchases.append(Purchase(machine=machine.id, from_=float(begin), to=float(end), calendar=calendar))
    return tuple(purchases)
