"""Which column the changeovers go by."""

from cpsched.sheets.cells.names import Lookup, fold, read_name
from cpsched.sheets.cells.table import Row, text_of
from cpsched.sheets.problems.orders.jobs import JobReader


def choose_families(jobs: JobReader, keys: Lookup) -> None:
    """If changeovers between `keys` are not by job or family, they may be by product, or by any other column."""
    if (column := _best_column(jobs, keys)) is None:
        return
    if column != jobs.table.columns.get("product") or jobs.families:
        jobs.table.note(column, "the changeovers are between these, so they are the families.")
    jobs.family_column, jobs.table.uses[column] = column, ("family", "")
    for operation in jobs.operations:
        if name := _name(jobs.rows[operation["id"]], column):
            operation["record"].pop("family", None)
            operation["family"] = jobs.jobs[operation["id"]]["family"] = name
    jobs.families = {operation["family"] for operation in jobs.operations if "family" in operation}


def _best_column(jobs: JobReader, keys: Lookup) -> int | None:
    table, product = jobs.table, jobs.table.columns.get("product")
    unserved = {
        each["id"] for each in jobs.operations if not (keys.get(each["id"]) or keys.get(each.get("family", "")))
    }
    if not unserved:
        return None
    served = {
        column: sum(keys.get(_name(row, column)) is not None for row in jobs.rows.values())
        for column in (jobs.labels.names if keys.names else ())
        if column != table.columns.get("quantity")
    }
    best = max(served, key=lambda column: (served[column], column == product), default=None)
    if best is not None and served[best] > len(jobs.jobs) - len(unserved):
        return best
    stands_in = product is not None and not jobs.families and (keys.names or fold(table.headings[product]) == "product")
    return product if stands_in else None


def _name(row: Row, column: int) -> str:
    return read_name(text_of(row[1][column]))
