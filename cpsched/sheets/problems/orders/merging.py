"""Several rows that say something about one operation, made into one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cpsched.errors import quoted
from cpsched.sheets.problems.orders.work import Place, Work

OF_A_MODE = ("mode", "needs", "cost")
_WITH_THE_TIME = ("pieces_a_cycle", "valid_from", "valid_to")


def differences(rows: Sequence[Work]) -> list[str]:
    """The fields in which rows differ, other than their machines and times."""
    names = dict.fromkeys(name for work in rows for name in work.values if name not in _WITH_THE_TIME)
    given = {name: [work.values[name] for work in rows if name in work.values] for name in names}
    return [name for name, found in given.items() if any(value != found[0] for value in found)]


def share_a_machine(rows: Sequence[Work]) -> bool:
    places = [
        place for work in rows for place in (work.places[0] if work.places else {**work.times, **work.paces} or [None])
    ]
    return len(set(places)) < len(places)


def either(rows: Sequence[Work]) -> Work:
    """Each row is one way to do it. Those that differ in what they need or cost are modes."""
    table, ways = rows[0].columns.table, dict[object, list[Work]]()
    for work in rows if rows[1:] or table.role == "modes" or "cost" in rows[0].values else ():
        is_alone = table.role == "modes" and "mode" not in work.values
        ways.setdefault(work.row[0] if is_alone else repr([*map(work.values.get, OF_A_MODE)]), []).append(work)
    if len(ways) < 2 and table.role != "modes" and "cost" not in rows[0].values:
        return _on_their_machines(rows)
    shared = _on_their_machines([replace(work, times={}, paces={}, fixed_times={}, lead_times={}) for work in rows])
    values = {name: value for name, value in shared.values.items() if name not in (*OF_A_MODE, "pieces_a_cycle")}
    return replace(shared, values=values, places=[], modes=[*map(_on_their_machines, ways.values())])


def _on_their_machines(rows: Sequence[Work]) -> Work:
    first = rows[0]
    merged, places = Work(first.columns, first.row, timed_by=first.timed_by), list[str]()
    for work in rows:
        own: Sequence[Place] = work.places[0] if work.places else [None]
        if work.places and (work.is_timed or work.fixed_times or not any(each.is_timed for each in rows)):
            places += work.places[0]
        pairs: list[tuple[dict[Place, Any], dict[Place, Any]]] = [
            (merged.times, work.times),
            (merged.paces, work.paces),
        ]
        for found, stated in (*pairs, (merged.fixed_times, work.fixed_times), (merged.setups, work.setups)):
            for place, value in stated.items():
                for each in own if place is None else [place]:
                    if found.setdefault(each, value) != value:
                        where = "" if each is None else f" on {quoted(each)}"
                        cure = 'Remove one, or number them in a column "Step" if they follow each other.'
                        fault = f"row {first.row[0]} or another gives it other times{where}. {cure}"
                        work.columns.table.columns[0].fault(work.row, fault)
        merged.values, merged.lead_times = work.values | merged.values, work.lead_times | merged.lead_times
    if all(work.setups == first.setups for work in rows):
        merged.setups = first.setups
    is_limited = places and all(work.places for work in rows) and not merged.is_timed
    merged.places = [list(dict.fromkeys(places))] if is_limited else []
    return merged


def combined(said: Sequence[Work]) -> Work:
    """What several tables say, the weightiest first. Two that are keyed alike have to agree."""
    merged = replace(said[0], values=dict(said[0].values), places=list(said[0].places))
    for at, work in enumerate(said[1:], 1):
        rivals = [each for each in said[:at] if each.columns.key == work.columns.key != ""]
        if rival := next((each for each in rivals if _disagree(each, work)), None):
            tables = rival.columns.table, work.columns.table
            text = (
                f"row {work.row[0]} says otherwise than row {rival.row[0]} of {tables[0].place}. Which does not count?"
            )
            answers = [answer for table in tables[::-1] for answer in table.ignoring()]
            tables[1].context.ask(tables[1].place, text, answers, f"{tables[0].place} {tables[1].place}")
        if work.is_timed and (
            not merged.is_timed or any(each.columns in merged.timed_by and each.is_timed for each in rivals)
        ):
            merged.timed_by = (*(merged.timed_by if merged.is_timed else ()), *work.timed_by)
            merged.times, merged.paces = work.times | merged.times, work.paces | merged.paces
        merged.fixed_times, merged.setups = merged.fixed_times or work.fixed_times, merged.setups or work.setups
        merged.places += work.places
        merged.modes, merged.lead_times = merged.modes or work.modes, work.lead_times | merged.lead_times
        for name in ("needs", "attribute"):
            if name in work.values and name in merged.values:
                merged.values[name] = work.values[name] | merged.values[name]
        merged.values = work.values | merged.values
    return merged


def _disagree(one: Work, other: Work) -> bool:
    timed = [{**each.times, **each.paces} for each in (one, other)]
    if (
        all(timed)
        and timed[0] != timed[1]
        and (None in timed[0] or None in timed[1] or timed[0].keys() & timed[1].keys())
    ):
        return True
    pairs = ((one.setups, other.setups), (one.places, other.places), (one.fixed_times, other.fixed_times))
    return any(a and b and a != b for a, b in pairs) or bool(differences([one, other]))
