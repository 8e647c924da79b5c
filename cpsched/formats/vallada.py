"""Unrelated machines: "n m 1", a line to ignore, n rows of pairs "machine time", "SSD", and matrices "M0"…."""

import re
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from cpsched.data.problem import Problem
from cpsched.errors import InputError, quoted
from cpsched.formats.numbers import Numbers, check_counts, line_number

_HEADER = re.compile(r"\s*+\S++\s++\S++\s++\S++\s*+([^\n]*)")
_TYPICAL_START = re.compile(r"\s*+[0-9]++[ \t]++[0-9]++[ \t]++1[ \t]*+\n\s*+[0-9]++[ \t]*+\n\s*+0[ \t]")
_LABEL = re.compile(r"M([0-9]{1,9})\b")


def recognises(text: str) -> bool:
    return "SSD" in text or bool(_TYPICAL_START.match(text))


def parse(text: str) -> Problem:
    header = _HEADER.match(text)
    if header is None:
        raise InputError('it ends before the first line "jobs machines 1" does. Get the whole file again.')
    jobs, machines, stages = Numbers(text, 0, header.start(1)).head(3)
    if stages != 1:
        raise InputError(f'its third number is {stages}, but vallada has one stage. Start with "jobs machines 1".')
    check_counts(jobs, machines, setup_tables=machines)
    divider = text.find("SSD")
    if divider < 0:
        raise InputError('there is no line "SSD" before the setups. It may be cut off; get the whole file again.')
    pairs = Numbers(text, min(_first_row(header, machines), divider), divider)
    return Problem.from_arrays(_processing(pairs, jobs, machines), _setups(text, divider + len("SSD"), jobs, machines))


def _first_row(header: re.Match[str], machines: int) -> int:
    """Where the pairs start. The line to ignore may be blank, or the file may have lost its line breaks."""
    words = header[1].split(maxsplit=2 * machines)
    if len(words) == 2 * machines and all(word.isdigit() for word in words):
        return header.start(1)
    if len(words) > 2 * machines and words[0].isdigit():
        return header.start(1) + len(words[0])
    return header.end(1)


def _processing(pairs: Numbers, jobs: int, machines: int) -> NDArray[np.int64]:
    pairs.expect(2 * jobs * machines, f"the processing times of {jobs} jobs on {machines} machines")
    named, times = pairs.values.reshape(jobs, machines, 2).transpose(2, 0, 1)
    faulty = np.flatnonzero((np.sort(named) != np.arange(machines)).any(axis=1))
    if faulty.size:
        cure = f'Give a pair "machine time" for each machine from 0 to {machines - 1}.'
        raise InputError(f'job "{faulty[0] + 1}", processing: a machine is missing or unknown. {cure}')
    return np.take_along_axis(times, np.argsort(named), axis=1)


def _setups(text: str, start: int, jobs: int, machines: int) -> NDArray[np.int64]:
    labels = list(islice(_LABEL.finditer(text, start), machines + 1))
    ends = [*(label.start() for label in labels), len(text)]
    Numbers(text, start, ends[0]).expect(0, 'between "SSD" and "M0"')
    matrices: dict[int, NDArray[np.int64]] = {}
    for label, end in zip(labels, ends[1:], strict=True):
        machine = int(label[1])
        if machine >= machines or machine in matrices:
            fault = f"{quoted(label[0])} is repeated or unknown. Give one matrix each from M0 to M{machines - 1}."
            raise InputError(f"line {line_number(text, label.start())}: {fault}")
        cells = Numbers(text, label.end(), end)
        cells.expect(jobs * jobs, f"the setups under {quoted(label[0])}")
        matrices[machine] = cells.values.reshape(jobs, jobs)
    for machine in range(machines):
        if machine not in matrices:
            raise InputError(f'the setups under "M{machine}" are missing. It may be cut off; get the whole file again.')
    return np.stack([matrices[machine] for machine in range(machines)])
