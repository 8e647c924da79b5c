"""Tells apart the four formats that hold nothing but numbers."""

import numpy as np

from cpsched.errors import InputError
from cpsched.formats import hfs, rabadi, rcmax, sdst_flowshop
from cpsched.formats.numbers import Numbers, check_counts

_FEW_MACHINES = 6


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
    if not fitting and not jobs_first and rabadi.header(numbers)[0] == 3:
        return "rabadi"
    check_counts(*((second, first) if list(lengths) == ["rabadi"] or fitting == ["rabadi"] else (first, second)))
    if fitting == ["sdst-flowshop", "rabadi"]:
        check_counts(first, second, setup_tables=second)
        return "rabadi" if _has_initial_setups(numbers, first) else "sdst-flowshop"
    if fitting == ["rcmax"] and _starts_with_machine_counts(numbers, second):
        raise InputError("this may be rcmax, or hfs without its last row. Say which with --format.")
    if len(fitting) > 1:
        raise InputError(f"this may be {' or '.join(fitting)}. Say which with --format.")
    if not fitting:
        needs = ", ".join(f"{name} needs {length:,}" for name, length in lengths.items())
        fault = f"it holds {numbers.count:,} numbers, which fits no format: with sizes {first} and {second}, {needs}"
        raise InputError(f"{fault}. It may be cut off. Get the whole file again, or name its format with --format.")
    return fitting[0]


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
