"""The units that headings and cells name: of time, of amounts, and of rates."""

import re
from functools import lru_cache
from typing import NamedTuple

from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.vocabulary import LONGEST_HEADING, meanings, tokens, values, words

UNITS = meanings("time_units")

_AMOUNTS = meanings("amounts")
_REMARK = re.compile(r"(.+?)(?:[(\[]([^()\[\]]*)[)\]]|(?:[ _](?:in|en|em))?[ _/,]([^\W\d_]+)\.?)")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_CAMEL_REMARK = re.compile(r"(.*[a-z])(?:In)?([A-Z][a-z]{2,})")
_JOINED_UNIT = re.compile(r"([A-Z]{3,})(HRS|HOURS|MINS|MINUTES|SECS|SECONDS)")
_LEADING_UNIT = re.compile(r"([^\W\d_]{4,}|[Oo]re|[Hh]r?s)\.?[ _](?:(?:de|di|of) |d')?(.+)")
_SHORT_RATES = {"uph": "hour", "pph": "hour", "bph": "hour", "iph": "hour", "sph": "hour"}
_SHORT_RATES |= {"upm": "minute", "ppm": "minute", "bpm": "minute"}
_GROUPED_THOUSAND = re.compile(r"(?<=\d)[., ](?=000)")
_IN = re.compile(r"^\W*(?:in|en|em)[ _(]+", re.IGNORECASE)
_PACK = re.compile(r"(?:packs?|pk|box|boxes|cases?|cartons?|bags?|sets?)(?:of)?(\d{1,6})|(\d{1,6})(?:packs?|pk|pcs)")
_COUNT = re.compile(r"(\d{1,9})(\D*)")
CURRENCY = re.compile(
    r"(?:\bR|\bUS)?[$€£¥₹]|(?<![^\W_])(?:euros?|eur|usd|gbp|chf|brl|mxn|cad|aud|sek|pln|inr)(?![^\W_])", re.I
)
_PERIODS = {word: unit for word, unit in UNITS.items() if word != "m"} | meanings("periods")


class Amount(NamedTuple):
    """What a quantity is counted in."""

    word: str
    kind: str
    size: float


class Measure(NamedTuple):
    """The unit of a rate, as "pcs/h", or of a time a piece, as "min per 100 kg"."""

    is_rate: bool
    unit: str | None
    """Of time."""
    amount: Amount | None = None
    pieces: int = 1
    is_sure: bool = True
    period: str = ""
    """The "shift" of a rate by the shift, which has no fixed length."""

    def __str__(self) -> str:
        counted = (f"{self.pieces} " if self.pieces > 1 else "") + (self.amount.word if self.amount else "pcs")
        return (
            f"{counted}/{self.unit or self.period or '?'}" if self.is_rate else f"{self.unit or 'time unit'}/{counted}"
        )


@lru_cache(maxsize=4096)
def _bare(text: str) -> str:
    return fold(_IN.sub("", text))


def time_unit(text: str) -> str | None:
    """The unit that a text such as "hours", "(h)" or "in min" is."""
    return UNITS.get(_bare(text))


def amount(text: str) -> Amount | None:
    if (meaning := _AMOUNTS.get(word := _bare(text))) is None:
        pack = _PACK.fullmatch(word)
        return Amount(text, "piece", count) if pack and (count := int(pack[1] or pack[2])) else None
    kind, size = meaning.split()
    return Amount(word, kind, float(size))


def split_remark(heading: str) -> tuple[str, str]:
    """Split off what is in brackets at the end, or else the last word."""
    short = len(heading) <= 10 * LONGEST_HEADING
    heading = heading.translate(_WIDE_BRACKETS) if short else heading
    forms = (_CAMEL_REMARK, _REMARK, _JOINED_UNIT) if short else ()
    remark = next(filter(None, (form.fullmatch(heading) for form in forms)), None)
    return (remark[1].strip(), remark[2] or remark.groups("")[-1]) if remark else (heading, "")


def split_unit(heading: str) -> tuple[str, str | None]:
    """Split "Duration (h)" into "Duration" and "hour"."""
    if len(word := fold(heading)) > 2 and UNITS.get(word) in ("minute", "hour"):
        return heading, UNITS[word]
    rest, remark = split_remark(heading)
    if unit := time_unit(remark):
        return rest, unit
    leading = _LEADING_UNIT.fullmatch(heading)
    if leading and (unit := UNITS.get(fold(leading[1]))) in ("minute", "hour"):
        return leading[2], unit
    return heading, None


def split_measure(heading: str) -> tuple[str, Measure | None]:
    """Split "Line 1 (pcs/h)" or "L1 min/pc" into the name and the measure."""
    for gap in reversed(list(re.finditer(r"[ _(\[]+", heading[:LONGEST_HEADING]))):
        measure = measure_of(heading[gap.end() :])
        if measure and measure.is_sure and tokens(heading[gap.end() :])[0] not in values("per"):
            return heading[: gap.start()], measure
    return heading, None


def split_price(heading: str) -> tuple[str, str | None]:
    """Split "Cost a day late (€)" into "cost late" and "day"."""
    found = tokens(CURRENCY.sub(" ", heading[:LONGEST_HEADING]).replace("/", " per "))
    for at, word in enumerate(found):
        is_per = at > 0 and found[at - 1] in values("per")
        if word in _PERIODS and (is_per or word in meanings("periods") or (at == 0 and len(word) > 2)):
            return " ".join(found[: at - is_per] + found[at + 1 :]), _PERIODS[word]
    return " ".join(found), None


def split_usage(heading: str) -> tuple[str, Amount | None, int] | None:
    """Split "Resin (kg per 100 pcs)" into "Resin", the kilogram and 100. None unless it is for so many pieces."""
    found = tokens(_GROUPED_THOUSAND.sub("", heading[:LONGEST_HEADING]).replace("/", " per "))
    if (at := next((at for at, word in enumerate(found) if word in ("per", "pro", "je", "por", "par")), None)) is None:
        return None
    above, below, pieces = found[:at], found[at + 1 :], 1
    if below and below[0].isdecimal():
        pieces = int(below.pop(0)[:9])
    if not pieces or (below and (amount(below.pop(0)) or Amount("", "", 0))[1:] not in (("piece", 1), ("unit", 1))):
        return None
    counted = amount("".join(below) or "".join(above[-1:]))
    return (
        None if below and not counted else (" ".join(above[: -1 if counted and not below else None]), counted, pieces)
    )


def amount_in(heading: str) -> Amount | None:
    """The "kg" of "Quantity (kg)"."""
    return amount(split_remark(heading)[1]) or amount(heading)


@lru_cache(maxsize=4096)
def measure_of(text: str) -> Measure | None:
    """What a heading or title such as "Pieces per hour" or "Run time (min/100 pcs)" measures."""
    if len(text) > LONGEST_HEADING or any(sign in text for sign in "$€£%"):
        return None
    found = tokens(_GROUPED_THOUSAND.sub("", text).replace("/", " per "))
    if (found[-1:] == ["each"] and found[-2:-1] and found[-2] in UNITS) or _is_rate_without_per(found):
        found.insert(-1, "per")
    if not values("money").isdisjoint(found) or any(word in words("columns.setup") for word in found if len(word) > 2):
        return None
    if short := next((_SHORT_RATES[word] for word in found if word in _SHORT_RATES), None):
        return Measure(True, short, is_sure="ppm" not in found or len(found) > 1)
    for at in reversed(range(len(found) - 1)):
        if found[at] in values("per") and (measure := _ratio(found[:at], found[at + 1 :])):
            return measure
    return None


def _is_rate_without_per(found: list[str]) -> bool:
    """As a database writes it: "kg_h" or "speed_m_min". But "Part hours" is a time."""
    if len(found) < 2 or found[-1] not in UNITS or (counted := amount(found[-2])) is None:
        return False
    names_rate = any(word in words("columns.rate") or word in words("columns.speed") for word in found[:-2])
    return names_rate or (counted.kind == "mass" and len(counted.word) > 1)


def _ratio(above: list[str], below: list[str]) -> Measure | None:
    if below[0] == "l" and below[1:2] == ["heure"]:
        below = below[1:]
    # "m" is metres beside another unit of time.
    time_above = next((UNITS[word] for word in reversed(above) if word in UNITS and word not in ("m", "std")), None)
    names_time = time_above is not None or any(word in words("affixes.time") for word in above)
    if not names_time and (below[0] in UNITS or below[0] in values("period")):
        if above[-1:] == ["std"]:
            return None
        counted = amount(above[-1]) if above else None
        pieces = next((int(word) for word in above[-2:] if word in ("100", "1000")), 1)
        is_known = not above or any(word in values("output") or word in words("columns.rate") for word in above)
        period = below[0] if UNITS.get(below[0], "day") == "day" else ""
        return Measure(
            True, None if period else UNITS[below[0]], counted, pieces, is_known or counted is not None, period
        )
    pieces = 1
    if count := _COUNT.fullmatch(below[0]):
        pieces, below = int(count[1]), [*filter(None, [count[2]]), *below[1:]]
    counted = amount(below[0]) if below else None
    time_below = next((UNITS[word] for word in below[counted is not None :] if word in UNITS), None)
    unit = time_below or time_above or (UNITS.get(above[-1]) if above else None)
    if (names_time or unit) and pieces and (counted or pieces in (10, 100, 1000)):
        return Measure(False, unit, counted, pieces)
    return None


def unit_in_title(title: str) -> str | None:
    """The unit of "Changeovers (min)", "Hours" or "All times in hours"; but "Line D" has none."""
    last = tokens(title[:LONGEST_HEADING])[-1:]
    is_spelt_out = bool(last) and len(last[0]) > 2 and UNITS.get(last[0]) != "day"
    return split_unit(title)[1] if title.endswith((")", "]")) or is_spelt_out else None
