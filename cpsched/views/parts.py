"""The parts of an order that is split, in whole pieces where a label gives the order's quantity."""

import re
from collections.abc import Mapping

from cpsched.data.problem import Job
from cpsched.data.result import Operation
from cpsched.views.wording import counted

QUANTITY = re.compile(r"quantit|qty|menge|cantidad|quantidade|^(pieces|pcs|units|lotsize|ordersize|demand)$")
"""For the name of a label, in small letters and without spaces."""
ALL_PIECES = "Pieces in all"
"""A label that wins over the quantities, which may be in dozens."""
_STILL_TO_MAKE = re.compile(r"open|left|remain|rest|offen|pendiente")
_WHOLE_NUMBER = re.compile(r"(\d{1,15})(?:\.0)?\s*(?:[^\W\d]\D*)?")  # 1,200 and 1.200 may be fractions


def quantity_in(of_a_job: Mapping[str, str]) -> int | None:
    """None unless these labels leave no doubt."""
    if (pieces := of_a_job.get(ALL_PIECES, "")).isdecimal() and len(pieces) <= 15:
        return int(pieces)
    labels = {re.sub(r"[\W_]", "", name.casefold()): text for name, text in of_a_job.items() if text}
    names = [name for name in labels if QUANTITY.search(name)]
    texts = {labels[name] for name in [*filter(_STILL_TO_MAKE.search, names)] or names}
    match = _WHOLE_NUMBER.fullmatch(texts.pop().strip()) if len(texts) == 1 else None
    return int(match[1]) if match else None


def pieces_of(op: Operation, job: Job) -> int | None:
    """A lot has the same number at every step, and all lots sum to the order. None if a lot would get none."""
    if not op.lots or (quantity := quantity_in(job.labels or {}) or 0) < job.lots:
        return None
    each, extra = divmod(quantity, job.lots)
    return sum(each + (lot <= extra) for lot in op.lots)


def lots_in_words(op: Operation, job: Job) -> str:
    """Such as "1-2 of 4"; empty if the job has no lots."""
    if not (lots := sorted(op.lots or ())):
        return ""
    is_range = lots[1:] and lots[-1] - lots[0] == len(lots) - 1
    numbers = f"{lots[0]}-{lots[-1]}" if is_range else ", ".join(map(str, lots))
    return f"{numbers} of {_lot_count(op, job)}"


def part_in_words(op: Operation, job: Job) -> str:
    """Such as "50 pieces, lots 1-2 of 4"."""
    if not op.lots:
        return ""
    lots, pieces = f"lot{'s' * (len(op.lots) > 1)} {lots_in_words(op, job)}", pieces_of(op, job)
    return lots if pieces is None else f"{counted(pieces, 'piece')}, {lots}"


def name_of_part(op: Operation, job: Job) -> str:
    """What follows the name of a job that is split here: its pieces, or its share."""
    if not op.lots or op.share == 1:
        return ""
    pieces = pieces_of(op, job)
    return f" ({len(op.lots)}/{_lot_count(op, job)})" if pieces is None else f" ({pieces:,})"


def _lot_count(op: Operation, job: Job) -> int:
    """A result that is shown without its problem tells it too."""
    return round(len(op.lots) / op.share) if op.lots and op.share else job.lots
