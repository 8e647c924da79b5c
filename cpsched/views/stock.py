"""Each material's stock over time."""

from typing import NamedTuple

from cpsched.checking.processes import stock_levels
from cpsched.data.rules import Material
from cpsched.views.plan import PlanView
from cpsched.views.wording import number, some


class Move(NamedTuple):
    time: float
    change: float
    level: float
    """Just after it."""
    job: str | None
    """None for a delivery."""
    machine: str | None


class Stock(NamedTuple):
    material: Material
    moves: list[Move]
    """In order of time; at one moment, what comes is first."""

    @property
    def levels(self) -> list[tuple[float, float]]:
        """From time 0 on, each moment at which it moves, with the stock that it is left with."""
        return [*({0.0: self.material.stock} | {move.time: move.level for move in self.moves}).items()]

    def level_at(self, time: float) -> float:
        return next((move.level for move in reversed(self.moves) if move.time <= time), self.material.stock)

    @property
    def lowest(self) -> float:
        return min(level for _, level in self.levels)

    @property
    def shortage(self) -> Move | None:
        """The first."""
        return next((move for move in self.moves if move.level < 0), None)


def stocks(view: PlanView) -> list[Stock]:
    """Of the materials that the plan takes or makes: those that run short first, and the soonest of them."""
    if view.problem is None or not view.problem.materials:
        return []
    lists, found = view.check.lists, []
    for material, entries in stock_levels(view.check):
        moves = [
            Move(time, change, level, *((lists.jobs[row].id, lists.machine_of[row].id) if row >= 0 else (None, None)))
            for time, row, change, level in entries
        ]
        found.append(Stock(material, moves))
    return sorted(found, key=lambda each: short.time if (short := each.shortage) else float("inf"))


def shortage_in_words(view: PlanView, stock: Stock) -> str:
    if (move := stock.shortage) is None:
        return ""
    when = view.words.when(move.time)
    return f"{stock.material.id} first runs short at {when}, by {number(-move.level)}, for {move.job}."


def shortages_in_words(view: PlanView) -> str:
    if not any(rule.kind == "material" for rule in view.result.violations):
        return ""
    short = [each for each in stocks(view) if each.shortage]
    later = f" Also short: {some(each.material.id for each in short[1:])}." if short[1:] else ""
    return shortage_in_words(view, short[0]) + later if short else ""
