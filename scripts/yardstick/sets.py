"""The yardstick's problems: samples of every public set, and generated ones for what no set has."""

import json
import random
import sys
from functools import partial
from pathlib import Path

import cpsched
from cpsched.studies.benchmark.folder import instances_in

sys.path.append(str(Path(__file__).parents[1]))

from due_date_instances import book, flow_book, folders
from makespan_instances import identical
from order_book import order_book
from route_book import route_book
from rule_instances import with_planted_rules

_RANKED = ["weighted_tardiness", "total_setup"]
_SHIFTS = {"start": "2027-05-03T06:00:00", "time_unit": "minute", "calendars": [{"weekly": ["Mon-Fri 06:00-22:00"]}]}


def all_sets(data, scratch):
    """By name, a function that gives so many files, each with its best known value."""
    folders = sorted(listing.parent for listing in data.rglob("best.csv"))
    public = {folder.relative_to(data).as_posix(): partial(_sample, folder) for folder in folders}
    return public | {name: partial(_written, scratch / name, make) for name, make in _generators(data).items()}


def _sample(folder, count):
    return [(each.path.resolve(), each.best) for each in instances_in(folder, sample=count)]


def _written(folder, makers, count):
    count = min(count, len(makers))
    folder.mkdir(parents=True)
    paths = [folder / f"{number}.json" for number in range(count)]
    for number, path in enumerate(paths):
        path.write_text(json.dumps(makers[(2 * number + 1) * len(makers) // (2 * count)]()), encoding="utf-8")
    return [(path, None) for path in paths]


def _changed(make, *arguments, **fields):
    return lambda: make(*arguments) | fields


def _as_version_1(problem):
    """So that every release reads it."""
    return problem.to_dict() | {"version": 1}


def _with_calendar(path):
    return _as_version_1(cpsched.read(path)) | {"calendars": [{"open": [[3, 19]], "repeat": 24}]}


def _planted(path):
    problem = cpsched.read(path)
    return with_planted_rules(_as_version_1(problem), cpsched.solve(problem, time_limit=2), random.Random(path.name))


def _deteriorating(jobs, machines):
    return _as_version_1(cpsched.generate("haddad", jobs=jobs, machines=machines))


def _one_line(jobs, objective):
    document = flow_book(jobs, objective, 1)
    machines = [{"id": f"{stage}-1", "stage": stage, "speed": 4} for stage in document["stages"]]
    return document | {"machines": machines, "permutation": True}


def _generators(data):
    """By set, a function for each of its problems."""
    sets = {f"made/{name}": [each.copy for each in found.values()] for name, found in folders().items()}
    vallada = {size: [path for path, _ in _sample(data / f"vallada-{size}", 4)] for size in ("50", "large")}
    sizes, goals = ((1000, 20), (10_000, 50)), ("makespan", "weighted_tardiness")
    return sets | {
        "made/identical-50": [partial(identical, 50, machines, 1) for machines in range(3, 9)],
        "made/deterioration": [partial(_deteriorating, *size) for size in ((16, 3), (200, 8))],
        "made/long-tardiness": [_changed(book, 20, "weighted_tardiness", 1, jobs) for jobs in (1000, 5000)],
        "made/long-ranked": [_changed(order_book, *size, objective=_RANKED) for size in sizes],
        "made/long-setups": [_changed(order_book, *size, objective="total_setup") for size in sizes],
        "made/long-shifts": [_changed(order_book, *size, **_SHIFTS) for size in sizes],
        "made/late-jobs": [_changed(book, 5, goal, 1, 100) for goal in ("tardy_jobs", "max_tardiness")],
        "made/book-shifts": [_changed(book, count, "weighted_tardiness", 1, **_SHIFTS) for count in (5, 12)],
        "made/flow-shifts": [_changed(flow_book, jobs, "weighted_tardiness", 1, **_SHIFTS) for jobs in (100, 300)],
        "made/lines": [partial(_one_line, 1000, goal) for goal in (*goals, "max_tardiness")],
        "made/routes": [partial(route_book, 300, 24, goal) for goal in goals],
        "made/route-sums": [_changed(route_book, jobs, 12, goals[1], calendars=[], setups=[]) for jobs in (15, 40)],
        "made/calendar": [partial(_with_calendar, path) for path in vallada["50"]],
        "made/planted": [partial(_planted, path) for path in vallada["large"]],
    }
