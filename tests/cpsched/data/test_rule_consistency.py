"""Rules that name nothing, or that are impossible on their face."""

import pytest

from cpsched import InputError
from tests.support.plants import DAYS, job, plant, steps

TOOL = [{"id": "tool", "capacity": 2}]
DATED = {"start": "2027-05-03T06:00"}


def pin(**fields):
    return {"job": "A", "machine": "M"} | fields


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"A": job(1, after="b"), "B": 1}, 'job "A", after: there is no job "b". Did you mean "B"'),
        ({"A": job(1, after="A")}, 'cycle: "A" after "A"'),
        ({"A": job(1, after="B"), "B": job(1, after="C"), "C": job(1, after="A")}, '"A" after "B" after "C" after "A"'),
        ({"A": job(1, needs={"tol": 1}), "resources": TOOL}, 'job "A", needs: there is no resource "tol"'),
        ({"A": steps(("M", 1, {"needs": {"x": 1}}))}, 'job "A", step 1, needs: there is no resource "x"'),
        ({"A": job(1, max_wait={"fill": 0})}, 'job "A", max_wait: there is no stage "fill"'),
        ({"resources": [{"id": "tool", "on": ["X"]}]}, 'resource "tool", on: there is no machine or stage "X"'),
        ({"calendars": [{"on": ["X"]}]}, 'calendar number 1, on: there is no machine, stage or resource "X"'),
        ({"calendars": [{"weekly": "Mon 06:00-07:00"}]}, 'weekly: it names days, but the problem has no "start"'),
        ({"calendars": [{"closed": [[0, "2027-05-04"]]}]}, "closed, entry 1: it holds a date, but the problem has no"),
        ({"calendars": [{"extra": [[5, 4]]}]}, "extra, entry 1: it ends before it begins"),
        ({"calendars": [{"closed": [["2027-05-04"] * 2]}], **DATED}, "it ends as it begins. For a whole day"),
        ({"calendars": [{"repeat": 5}]}, 'it has "repeat", but no "open"'),
        ({"calendars": [{"open": [], "weekly": "Mon 06:00-07:00"}], **DATED}, 'both "open" and "weekly"'),
        ({"time_zone": "Europe/Berlin"}, 'time_zone: it is given, but the problem has no "start"'),
        ({"time_zone": "Europe/Berln", **DATED}, 'Did you mean "Europe/Berlin"'),
        ({"fixed": [pin(job="Z")]}, 'fixed entry number 1, job: there is no job "Z"'),
        ({"fixed": [pin(machine="Z")]}, 'fixed entry number 1, machine: there is no machine "Z"'),
        ({"fixed": [pin(step=2)]}, 'there is no step 2 of job "A". Give a step from 1 to 1'),
        ({"A": job({"N": 1}), "fixed": [pin()]}, 'machine "M" cannot run job "A"'),
        ({"fixed": [pin(), pin(machine="N")]}, "fixed entry number 2: an earlier entry fixes"),
        ({"fixed": [pin(start=1), pin(start=2)]}, "fixed entry number 2: an earlier entry fixes"),
        ({"A": job(1, needs={"tool": 3}), "resources": TOOL}, 'it takes 3 of "tool", whose capacity is 2'),
        ({"resources": [{"id": "tool", "each": 2}]}, 'it takes 2 of "tool", whose capacity is 1'),
        ({"A": steps(("M", 1), ("N", 1, {"min_wait": 3}), max_wait=2)}, "step 2, max_wait: 2 is under its min_wait"),
        ({"A": job(11, pauses=False), "calendars": DAYS}, "may not pause and takes 11.*never open for longer than 10"),
        (
            {"A": job(11, pauses=False), "calendars": [DAYS[0] | {"on": ["M"]}], "fixed": [pin()]},
            'may not pause and takes 11, but "M"',
        ),
        (
            {
                "A": job(11, pauses=False, needs={"tool": 1}),
                "resources": TOOL,
                "calendars": [DAYS[0] | {"on": ["tool"]}],
            },
            "may not pause and takes 11",
        ),
    ],
)
def test_the_message_names_the_place_and_the_fault(fields, message):
    with pytest.raises(InputError, match=message):
        plant("M N", **{"A": 1} | fields)


@pytest.mark.parametrize(
    "fields",
    [
        {"A": job(11, pauses=False), "calendars": [DAYS[0] | {"on": ["M"]}]},
        {"A": job(11, pauses=False), "calendars": [DAYS[0] | {"extra": [[30, 31]]}]},
        {"A": job(1, needs={"tool": 3}), "resources": [TOOL[0] | {"on": ["M"]}]},
        {"A": 1, "fixed": [pin(), pin(start=4), pin(start=4)]},
        {"A": job(5, deadline=1)},
    ],
)
def test_what_only_a_solve_can_settle_is_accepted(fields):
    assert plant("M N", **fields).jobs[0].id == "A"
