"""A plan's money and material as tables of text, for the terminal and for notebooks."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from cpsched.views.costs import KINDS, costs_by_kind, overtime_calls
from cpsched.views.plan import PlanView
from cpsched.views.stock import stocks
from cpsched.views.wording import number


class Table(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def tables_of(view: PlanView) -> Iterator[Table]:
    """Those that have rows, without their empty columns."""
    for title, headings, rows in (_stock(view), _costs(view), _left_out(view), _overtime(view)):
        if used := [at for at in range(len(headings)) if any(row[at] for row in rows)]:
            yield Table(title, tuple(headings[at] for at in used), [tuple(row[at] for at in used) for row in rows])


def _costs(view: PlanView) -> Table:
    costs = costs_by_kind(view)
    rows: list[tuple[str, ...]] = [(KINDS[name], number(cost)) for name, cost in costs.items()]
    return Table("costs", ("cost of", "amount"), [*rows, ("all", number(math.fsum(costs.values())))] * (len(rows) > 1))


def _left_out(view: PlanView) -> Table:
    jobs = sorted(view.left_out, key=lambda job: -(job.rejection or 0))
    rows: list[tuple[str, ...]] = [
        (job.id, view.words.due(job), "" if job.rejection is None else number(job.rejection)) for job in jobs
    ]
    return Table("left out", ("left out", "due", "cost"), rows)


def _overtime(view: PlanView) -> Table:
    when = view.words.when
    rows: list[tuple[str, ...]] = [
        (machine, ", ".join(people), when(start), when(end), "" if cost is None else number(cost))
        for machine, start, end, cost, people in overtime_calls(view)
    ]
    return Table("overtime", ("overtime on", "by", "from", "to", "cost"), rows)


def _stock(view: PlanView) -> Table:
    rows: list[tuple[str, ...]] = []
    for stock in stocks(view):
        short = stock.shortage
        levels = (stock.material.stock, stock.lowest, stock.level_at(view.end))
        first = f"{view.words.when(short.time)}, by {number(-short.level)}" if short else ""
        rows.append((stock.material.id, *map(number, levels), first))
    return Table("materials", ("material", "at the start", "lowest", "at the end", "first short"), rows)
