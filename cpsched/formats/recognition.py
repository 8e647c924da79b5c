"""Tells apart the formats that hold nothing but numbers."""

import numpy as np

from cpsched.errors import InputError
from cpsched.formats import fjsp, hfs, jobshop, rabadi, rcmax, sdst_flowshop
from cpsched.formats.numbers import Numbers, check_counts

_FEW_MACHINES = 6
_CONVINCING = 24  # numbers that all make sense as routes


def recognise(numbers: Numbers) -> str:
    """The format whose sizes account for every number. A doubt is an error, never a guess."""
    first, second = numbers.head(2)
    lengths = {
        "rcmax": rcmax.length(first, second),
        "hfs": hfs.length(first, second),
        "sdst-flowshop": sdst_flowshop.length(first, second),
        "rabadi": rabadi.length(second, first),
    }
    # A file that is cut off may have just the length of another format, but its rows keep their width.
    jobs_first, machines_first = numbers.has_rows(2, first, second), numbers.has_rows(2, second, first)
    if jobs_first != machines_first:
        lengths = {name: length for name, length in lengths.items() if (name == "rabadi") == machines_first}
    fitting = [name for name, length in lengths.items() if length == numbers.count]
    if not fitting and not jobs_first and (header := rabadi.header(numbers))[0] == 3:
        return (None if numbers.has_rows(*header) else _on_routes(numbers, ["rabadi"])) or "rabadi"
    if not (fitting and (jobs_first or machines_first)) and (routes := _on_routes(numbers, fitting)):
        return routes
    check_counts(*((second, first) if list(lengths) == ["rabadi"] or fitting == ["rabadi"] else (first, second)))
    if fitting == ["sdst-flowshop", "rabadi"]:
        check_counts(first, second, setup_tables=second)
        return "rabadi" if _has_initial_setups(numbers, first) else "sdst-flowshop"
    if fitting == ["rcmax"] and _starts_with_machine_counts(numbers, second):
        raise InputError("this may be rcmax, or hfs without its last row. Say which with --format.")
    if len(fitting) > 1:
        raise InputError(f"this may be {' or '.join(fitting)}. Say which with --format.")
    if not fitting:
        lengths["jobshop"] = jobshop.length(first, second)
        needs = ", ".join(f"{name} needs {length:,}" for name, length in lengths.items())
        fault = f"it holds {numbers.count:,} numbers, which fits no format: with sizes {first} and {second}, {needs}"
        raise InputError(f"{fault}. It may be cut off. Get the whole file again, or name its format with --format.")
    return fitting[0]


def _on_routes(numbers: Numbers, rivals: list[str]) -> str | None:
    """A format with routes that the numbers follow, even if only for a while: its reader then names the fault.

    `rivals` have the right length, but not the right rows.
    """
    jobs, machines = numbers.head(2)
    if not (jobs and machines) or numbers.count < jobshop.length(1, 1):
        return None
    walk, long = fjsp.walk(numbers), numbers.count >= _CONVINCING
    paired, lined = jobshop.begins_like(numbers), numbers.has_rows(2, 1, 2 * machines)
    whole = numbers.count == jobshop.length(jobs, machines)
    evidence = {
        "jobshop": (paired and whole, lined and (paired or (whole and not rivals)), paired and long),
        "fjsp": (not walk.fault, walk.first_job_fills_a_line(numbers), bool(walk.routes) and walk.cut_off and long),
    }
    likeliest = [name for name, each in evidence.items() if each == max(evidence.values())]
    complete, by_lines, by_length = evidence[likeliest[0]]
    if complete and (len(likeliest) > 1 or (rivals and long and not by_lines)):
        raise InputError(f"this may be {' or '.join(rivals + likeliest)}. Say which with --format.")
    return likeliest[0] if by_lines or by_length or (complete and not rivals) else None


def _has_initial_setups(numbers: Numbers, size: int) -> bool:
    """With as many jobs as machines, only the diagonals tell rabadi from sdst-flowshop."""
    return bool(numbers.values[2 + size * size :].reshape(size, size, size).diagonal(axis1=1, axis2=2).any())


def _starts_with_machine_counts(numbers: Numbers, width: int) -> bool:
    """A row of tiny numbers above rows that are all far larger is hardly a job."""
    rows = numbers.values[2:].reshape(-1, width)
    if width < 4 or len(rows) < 5:
        return False
    tiny = np.flatnonzero(rows.max(axis=1) <= _FEW_MACHINES)
    return tiny.tolist() == [0] and rows[0].min() > 0 and bool(np.median(rows) > 4 * _FEW_MACHINES)
