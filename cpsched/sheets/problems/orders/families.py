"""Which column the changeovers go by."""

from cpsched.errors import quoted
from cpsched.sheets.cells.names import Lookup, fold, read_name
from cpsched.sheets.cells.table import Row, text_of
from cpsched.sheets.problems.orders.jobs import JobReader


def choose_families(jobs: JobReader, keys: Lookup) -> None:
    """If changeovers between `keys` are not by job or family, they may be by product, or by any other column."""
    if (column := _best_column(jobs, keys)) is None or _take_from_product_sheet(jobs, keys, column):
        return
    if column != jobs.table.columns.get("product") or jobs.families:
        jobs.table.note(column, "the changeovers are between these, so they are the families.")
    jobs.family_column, jobs.table.uses[column] = column, ("family", "")
    for operation in jobs.operations:
        if name := _name(jobs.rows[operation["id"]], column):
            operation["record"].pop("family", None)
            operation["family"] = jobs.jobs[operation["id"]]["family"] = name
    jobs.families = {operation["family"] for operation in jobs.operations if "family" in operation}


def _take_from_product_sheet(jobs: JobReader, keys: Lookup, column: int) -> bool:
    """Whether a label from the sheet of products gave the families, as the jobs' `column` has none of the keys."""
    if not keys.names or any(keys.get(_name(row, column)) for row in jobs.rows.values()):
        return False
    labels = [job.get("labels", {}) for job in jobs.jobs.values()]
    label = next((name for name in labels[0] if all(keys.get(each.get(name, "")) for each in labels)), None)
    if label is None:
        return False
    jobs.table.context.findings.note(f"the changeovers go by {quoted(label)}, so that is the family.")
    for operation in jobs.operations:
        job = jobs.jobs[operation["id"]]
        operation["record"].pop("family", None)
        operation["family"] = job["family"] = job["labels"][label]
    jobs.families = {operation["family"] for operation in jobs.operations}
    return True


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
