"""Flexible job shops: n, m, and perhaps a number to ignore; then each job's steps, with pairs "machine time"."""

import re
from dataclasses import dataclass, field

from cpsched.data.problem import Problem
from cpsched.errors import InputError
from cpsched.formats.jobshop import check_steps, routes_problem
from cpsched.formats.numbers import Numbers, check_counts

_DECIMAL_AVERAGE = re.compile(r"\s*+[0-9]++\s++[0-9]++\s++([0-9]++[.,][0-9]*+)(?=\s)")


@dataclass
class Walk:
    """How far the numbers after a header of this length make sense."""

    header: int
    routes: list[list[int]] = field(default_factory=list)  # where each step of each whole job begins
    first_machine: int = 1
    fault: str | None = None
    cut_off: bool = False

    def first_job_fills_a_line(self, numbers: Numbers) -> bool:
        if not self.routes:
            return False
        last = self.routes[0][-1]
        return numbers.has_rows(self.header, 1, last + 1 + 2 * int(numbers.values[last]) - self.header)


def without_decimal_average(text: str) -> str | None:
    """The text with a whole third number, if it has a decimal there."""
    found = _DECIMAL_AVERAGE.match(text)
    return f"{text[: found.start(1)]}0{text[found.end(1) :]}" if found else None


def walk(numbers: Numbers) -> Walk:
    """The first line shows whether there is a third number. If it does not, the reading that gets further wins."""
    headers = [header for header in (3, 2) if numbers.has_rows(0, 1, header)] or [3, 2]
    return max((_walk(numbers, header) for header in headers), key=lambda each: (not each.fault, len(each.routes)))


def _walk(numbers: Numbers, header: int) -> Walk:
    (jobs, machines), values, at, found = numbers.head(2), numbers.values.data, header, Walk(header)
    named: set[int] = set()
    steps = 0

    def stop(fault: str, cut_off: bool = False) -> Walk:
        found.fault, found.cut_off = fault, cut_off
        return found

    for job in range(1, jobs + 1):
        if at >= len(values):
            return stop(f'it ends before job "{job}" of {jobs}. It is cut off; get the whole file again.', True)
        route, length, at = [], values[at], at + 1
        if not length:
            return stop(f'job "{job}" has 0 steps. Give it at least one.')
        for step in range(1, length + 1):
            place, count = f'job "{job}", step {step}', values[at] if at < len(values) else 1
            if not 0 < count <= machines:
                return stop(f"{place}: {count} machines are said to run it. Give from 1 to {machines}.")
            able = values[at + 1 : at + 1 + 2 * count : 2].tolist()
            named.update(able)
            if len(set(able)) < len(able) or max(able, default=0) > machines or {0, machines} <= named:
                cure = f'Give pairs "machine time", with machines from 1 to {machines}.'
                return stop(f"{place}: a machine is repeated or unknown. {cure}")
            route.append(at)
            at += 1 + 2 * count
            if at > len(values):
                return stop(f"{place}: the file ends here. It is cut off; get the whole file again.", True)
            check_steps(steps := steps + 1)
        found.routes.append(route)
    found.first_machine = int(0 not in named)  # some collections count from 0
    if at < len(values):
        return stop(f"{len(values) - at:,} numbers follow its last job. Check the number of jobs in the first line.")
    return found


def parse(numbers: Numbers) -> Problem:
    jobs, machines = numbers.head(2)
    check_counts(jobs, machines)
    found, values = walk(numbers), numbers.values
    if found.fault:
        raise InputError(found.fault)

    def step(at: int) -> list[tuple[int, int]]:
        pairs = values[at + 1 : at + 1 + 2 * values[at]].reshape(-1, 2).tolist()
        return [(machine + 1 - found.first_machine, time) for machine, time in pairs]

    return routes_problem(machines, (map(step, route) for route in found.routes))
