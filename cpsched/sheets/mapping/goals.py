"""The objective, in words."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from cpsched.data.fields import plain
from cpsched.data.goals import COSTS
from cpsched.data.problem import OBJECTIVES
from cpsched.errors import quoted, suggestion
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.vocabulary import meanings, means, values

Goal = str | dict[str, float]

_OBJECTIVES = {fold(name): name for name in OBJECTIVES} | meanings("objectives")
_THEN = re.compile(rf"[,;]?\s*\b(?:{'|'.join(sorted(values('then')))})\b,?|[;>\n,](?![0-9])", re.IGNORECASE)
_WISH = re.compile(
    r"\s*(?:[1-9][.)]\s+)?(?:(?:few|fewest|least|min|minimi[sz]e)\s+)?(.*?)(?:\s+first)?\s*", re.I | re.S
)
_PLUS = re.compile(r"(?<![\d.][eE])\+")
_TERM = re.compile(r"\s*(?:([\d.,]+(?:[eE][+-]?\d+)?)\s*[*×x]?)?(.*?)(?:[=:*×]\s*([\d.,]+))?\s*", re.DOTALL)


def goals_in(text: str, number: Callable[[str], float | None]) -> list[Goal]:
    """One goal, or several with "then" between them. Raises CellError."""
    return [_goal(wish[1], number) for part in _THEN.split(text[:2000]) if (wish := _WISH.fullmatch(part))]


def _goal(goal: str, number: Callable[[str], float | None]) -> Goal:
    """One name, or a sum like "makespan + 0.5 * total setup"."""
    weights: dict[str, float] = {}
    terms = [term for text in _PLUS.split(goal) if (term := _TERM.fullmatch(text))]
    for term in terms:
        if means(term[2].strip(), "all_costs") and len(terms) == 1:
            return dict.fromkeys(("weighted_tardiness", *COSTS), 1.0)
        name, weight = _OBJECTIVES.get(fold(term[2])), term[1] or term[3]
        if name is None:
            cure = suggestion(term[2].strip(), (known.replace("_", " ") for known in OBJECTIVES))
            raise CellError(f"there is no objective {quoted(term[2].strip())}. {cure}")
        if weight is None and len(terms) == 1:
            return name
        weights[name] = weights.get(name, 0) + (number(weight or "1") or 0)
    if not any(weights.values()):
        raise CellError("no weight is above 0. Give at least one objective a weight.")
    return weights


def goal_text(goal: str | Mapping[Any, float]) -> str:
    if isinstance(goal, str):
        return goal.replace("_", " ")
    return " + ".join(f"{plain(weight)} * {name.replace('_', ' ')}" for name, weight in goal.items())
