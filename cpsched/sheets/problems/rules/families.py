"""What the changeovers go by."""

import numpy as np

from cpsched.data.fields import FORBIDDEN
from cpsched.errors import InputError, quoted, suggestion
from cpsched.sheets.cells.names import Lookup, fold, loosely
from cpsched.sheets.cells.sheet import text_of
from cpsched.sheets.cells.vocabulary import value_key
from cpsched.sheets.mapping.context import samples, setting_answer
from cpsched.sheets.mapping.table import LABEL, Table
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.jobs import JobReader
from cpsched.sheets.problems.rules.attributes import Attributes, value_of
from cpsched.sheets.problems.rules.changeovers import DEFAULT, Key, Layer


def claim_stated_family(tables: list[Table]) -> None:
    """The setting "Changeovers by" makes any column about the jobs their family, besides its own meaning."""
    if (heading := tables[0].context.settings.get("changeovers_by")) is None:
        return
    columns = [column for table in tables for column in table.columns]
    if (stated := next((each for each in columns if value_key(each.heading) == value_key(heading)), None)) is None:
        cure = suggestion(heading, (each.heading for each in columns))
        raise InputError(f'setting "Changeovers by": there is no column {quoted(heading)}. {cure}')
    for table in tables:
        if "family" in table.fields and table.fields["family"] is not stated:
            table.release("family", LABEL)
    stated.table.fields["family"], stated.use = stated, "the family"


def settle_families(jobs: JobReader, layers: list[Layer], attributes: Attributes) -> bool:
    """Jobs without a family go by their product. False if a table is for something that the jobs do not have."""
    keys = Lookup(key for layer in layers for key in layer.keys)
    operations, product = jobs.operations, jobs.table.fields.get("product")
    is_by_job = all(keys.get(each["id"]) for each in operations)
    if product and not is_by_job and not any(each["family"] for each in operations):
        has_loads = any("capacity" in each for each in jobs.plant.machines.values())  # only one family shares a load
        for each in operations if keys.names or (fold(product.heading) == "product" and not has_loads) else ():
            each["family"] = each["job"]["family"] = each["product"]
    for each in operations if not jobs.context.is_saved else ():
        if (family := each["family"]) and family not in keys.names:
            each["family"] = keys.get(family) or jobs.context.spelt("family", family)
            each["record" if "family" in each["record"] else "job"]["family"] = each["family"]
    known = Lookup(name for each in operations for name in (each["id"], each["family"]) if name)
    for table in dict.fromkeys(layer.table for layer in layers):
        own = Lookup(key for layer in layers if layer.table is table for key in layer.keys)
        if own.names and operations and not any(map(known.get, own.names)) and not jobs.context.is_saved:
            return _ask_about_keys(jobs, table, own, attributes)
    return True


def _ask_about_keys(jobs: JobReader, table: Table, keys: Lookup, attributes: Attributes) -> bool:
    columns = (column for each in (jobs.table, *(x.table for x in jobs.details)) for column in each.columns)
    likely = [each for each in columns if each.heading and any(keys.get(text_of(cell)) for cell in each.cells[:1000])]
    if not likely and table.role == "forbidden":
        return True  # none of them is ordered this week
    answers = [
        setting_answer(f"they go by {each.place}", "changeovers by", " ".join(each.heading.split())) for each in likely
    ]
    is_stated = "changeovers_by" in jobs.context.settings
    text = f"its changeovers are between {samples(keys.names)}, but no job or family is called so."
    if is_stated or attributes.columns:
        answers = (
            attributes.answers(table.sheet.title, keys.names) if attributes.of_sheets[table.sheet.name] is None else []
        )
    jobs.context.ask(table.place, text, [*answers[:4], *table.ignoring()])
    return False


def machine_setups(plant: Plant, jobs: JobReader, has_changeovers: bool) -> list[Layer]:
    """A machine's one setup time comes between families, or else before every job."""
    if (table := plant.table) is None or not (times := {at: time for at, time in plant.read("setup").items() if time}):
        return []
    if has_changeovers or any("setup" in each[key] for each in jobs.operations for key in ("job", "record")):
        cure = 'For a default, give a row from * to * on the machine in a sheet "Changeovers".'
        table.fields["setup"].ask(f"the book gives other setup times too. {cure}", [table.fields["setup"].answer(None)])
    elif all(each["family"] for each in jobs.operations):
        return [Layer((name,), table, times={DEFAULT: {DEFAULT: time}}) for name, time in times.items()]
    else:
        for job in jobs.jobs.values():
            job["setup"] = times
    return []


def tool_changes(tools: dict[str, Record], jobs: JobReader, layers: list[Layer], attributes: Attributes) -> list[Layer]:
    """A mount time counts only after a move. Where no changeovers go by the tools, it may be meant for those too."""
    context, times = jobs.context, {name: each["mount"] for name, each in tools.items() if each.get("mount")}
    keys = Lookup(key for layer in layers for key in layer.keys)
    keyed = Lookup(
        filter(None, (value_of(x, by) if by else x["family"] for by in {x.by for x in layers} for x in jobs.operations))
    )
    if context.is_saved or len(times) < 2 or any(keys.get(name) or keyed.get(name) for name in times):
        return []
    table = next(each for each in context.tables if "mount" in each.fields)
    question = "no changeovers go by the tools. Does this time count for a change of tool on one machine too?"
    if context.choose("tool changes", table.fields["mount"].place, question) != "mount" or not (
        by := attributes.of_tools()
    ):
        return []
    into: dict[Key, float] = dict([(DEFAULT, 0.0), *times.items()])
    return [Layer(None, table, by, keys=dict.fromkeys(times, table.place), times={DEFAULT: into})]


def add_mounts(jobs: JobReader, setups: list[Record], tools: dict[str, Record]) -> None:
    """Where changeovers go by the tool, one that comes from another machine takes a changeover too."""
    plant, context = jobs.plant, jobs.context
    times: dict[str, set[float]] = {}
    for table in setups if tools and not context.is_saved else ():
        used: dict[str, set[str]] = {}
        for each in jobs.operations:
            key = value_of(each, table["by"]) if table["by"] else each["family"]
            needs = each["record"].get("needs") or each["job"].get("needs") or ()
            if tool := next((name for name in needs if key and loosely(name) == loosely(key)), None):
                places = each["processing"] if isinstance(each["processing"], dict) else plant.machines
                used.setdefault(tool, set()).update(x for at in places for x in plant.machines_at(at))
        keys = {loosely(key): at for at, key in enumerate(table.get("keys") or ())}
        for tool in (name for name in used if name in tools and len(used[name]) > 1 and "mount" not in tools[name]):
            at = keys.get(loosely(tool))
            into = [table.get("change", 0)] if at is None else np.delete(table["times"][:, at], at).tolist()
            times.setdefault(tool, set()).update(time for time in into if time != FORBIDDEN)
    for tool, found in ((tool, found) for tool, found in times.items() if any(found)):
        way, is_single = context.settings.get("mount", "longest"), tools[tool].get("capacity", 1) == 1
        if len(found) > 1 or not is_single:
            text = f"changeovers go by tools. How long does it take to mount {quoted(tool)} after a move?"
            cure = 'A column "Mount time" of the tools can say.' if is_single else "To plan that, name each copy."
            way = context.choose("mount", jobs.table.place, f"{text} {cure}", only=() if is_single else ("0",))
        if way != "0" and is_single:
            tools[tool] |= {"mount": max(found) if way == "longest" else min(found), "during": "both"}
