"""An order's rows as steps, and its steps as the parts that become jobs.

A job's steps follow each other. So an order whose steps run side by side becomes several jobs that wait for each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from cpsched.data.natural_order import natural_order
from cpsched.errors import quoted
from cpsched.sheets.mapping.looks import rough_number
from cpsched.sheets.problems.orders.merging import OF_A_MODE, differences, either, share_a_machine
from cpsched.sheets.problems.orders.work import Work

Stage = list[Work]  # the operations with one step number that run side by side


@dataclass(eq=False)
class Part:
    name: str
    steps: list[Work]
    after: list["Part"] = field(default_factory=list)


def parts_of(order: str, rows: Sequence[Work]) -> list[Part]:
    """Each after those that it waits for."""
    assemblies: dict[str, list[Work]] = {}
    for work in rows:
        assemblies.setdefault(work.values.get("assembly", ""), []).append(work)
    if len(assemblies) < 2:
        return _chain("", _stages(order, rows), [])
    table = rows[0].columns.table
    question = f"{quoted(order)} has steps for several sub-assemblies. How do they depend on each other?"
    way = table.context.choose("assemblies", table.fields["assembly"].place, question)
    names, parts, last = sorted(assemblies, key=natural_order), list[Part](), dict[str, list[Part]]()
    parents = {name: assemblies[name][0].values.get("parent_assembly", names[0]) for name in names[1:]}
    parents = {
        name: parent if parent in assemblies and parent != name else names[0] for name, parent in parents.items()
    }

    def depth(name: str) -> int:
        path = [name]
        while path[-1] in parents and len(path) <= len(names):
            path.append(parents[path[-1]])
        return len(path)

    for name in sorted(names, key=depth, reverse=True) if way == "parts first" else names:
        children = [each for each in last if parents.get(each) == name] if way == "parts first" else []
        before = [part for each in (list(last)[-1:] if way == "in turn" else children) for part in last[each]]
        chain = _chain(name, _stages(order, assemblies[name]), before)
        parts, last[name] = parts + chain, [part for part in chain if not any(part in other.after for other in chain)]
    return parts


def _chain(name: str, stages: list[Stage], before: list[Part]) -> list[Part]:
    parts: list[Part] = []
    for is_single, group in groupby(stages, lambda stage: len(stage) == 1):
        run = list(group)
        lists = [[[stage[0] for stage in run]]] if is_single else [[[work] for work in stage] for stage in run]
        for side_by_side in lists:
            before = [Part(" ".join(filter(None, (name, _label(steps[0])))), steps, before) for steps in side_by_side]
            parts += before
    return [Part(name, parts[0].steps, parts[0].after)] if len(parts) == 1 else parts


def _label(step: Work) -> str:
    machines = ", ".join(str(place) for place in {**step.times, **step.paces} if place)
    return str(step.values.get("operation") or machines[:40] or step.values.get("step", ""))


def _stages(order: str, rows: Sequence[Work]) -> list[Stage]:
    """Steps go by their numbers, and otherwise in the order of the rows."""
    if not rows:
        return []
    if (column := rows[0].columns.table.fields.get("step")) is None:
        groups = [list(group) for _, group in groupby(rows, lambda work: work.values.get("operation", id(work)))]
    else:
        numbered: dict[object, list[Work]] = {}
        for work in rows:
            if (step := work.values.get("step")) is None and rows[1:] and not column.text(work.row):
                column.fault(work.row, "it is empty. Give the step's number, or delete the row.")
            number = float(step) if step and step.replace(".", "", 1).isdecimal() else rough_number(step or "0")
            numbered.setdefault(step if number is None else number, []).append(work)
        keys = list(numbered)
        if all(isinstance(key, float) for key in keys):
            keys.sort(key=lambda key: rough_number(key) or 0 if isinstance(key, float) else 0)
        elif len({str(key).rstrip("0123456789") for key in keys}) == 1:  # OP10 and OP20
            keys.sort(key=lambda key: natural_order(str(key)))
        groups = [numbered[key] for key in keys]
    return [stage for group in groups for stage in _of_one_number(order, group)]


def _of_one_number(order: str, rows: list[Work]) -> list[Stage]:
    """Rows that differ in nothing but machine and time are alternatives."""
    if len(rows) == 1:
        return [[either(rows)]]
    table = rows[0].columns.table
    remarks = [each for each in table.columns if not each.field and not each.named]
    if all("mode" in work.values for work in rows) and set(differences(rows)) <= set(OF_A_MODE):
        return [[either(rows)]]
    differing = [table.column_of(name) for name in differences(rows)]
    differing += [each for each in remarks if len({each.text(work.row) for work in rows} - {""}) > 1]
    if not differing and not share_a_machine(rows):
        return [[either(rows)]]
    what = ", ".join(quoted(each.heading) for each in differing if each)
    question = f"rows {rows[0].row[0]} and {rows[1].row[0]} are for one step of {quoted(order)}, "
    question += f"but differ in {what}." if what else "on one machine."
    only = ("side by side", "in turn") if share_a_machine(rows) and "needs" not in differences(rows) else ()
    way = table.context.choose(
        "same step", table.place, f"{question} Are both needed, or are they alternatives?", only=only
    )
    if way == "alternatives":
        return [[either(rows)]]
    operations: list[list[Work]] = []
    for work in rows:
        alike = (each for each in operations if not differences([*each, work]) and not share_a_machine([*each, work]))
        alike = (each for each in alike if all(x.text(each[0].row) == x.text(work.row) for x in remarks))
        if (same := next(alike, None)) is None or "quantity" in differences(rows):
            operations.append([work])
        else:
            same.append(work)
    needed = list(map(either, operations))
    return [needed] if way == "side by side" else [[work] for work in needed]
