"""Changeovers by attribute, attached setups, tools, blocking, loads and unlimited machines, worked out by hand."""

from fractions import Fraction

import pytest

from cpsched import InputError, Job, check
from cpsched.checking.timetable import time_drafts
from cpsched.data.replanning import Draft
from tests.support.plants import COLOURS, DAYS, job, kinds, rows, shop, steps

BY_COLOUR, BY_RESIN = COLOURS[0] | {"by": "colour"}, {"by": "resin", "change": 0.1, "cost": 7}
OVEN = [{"id": "M", "capacity": 3, "cost": 1}]
TANKS = [{"id": name, "blocks_until": "next_start"} for name in "MN"]


def made_of(colour, resin, **fields):
    return job(1, attributes={"colour": colour, "resin": resin}, **fields)


def timed(problem, *drafts):
    table = time_drafts(problem, [Draft(*each) if isinstance(each, tuple) else Draft(**each) for each in drafts])
    assert check(problem, [*table.operations]).ok
    return table


@pytest.mark.parametrize(("combine", "setups"), [("sum", [0.1, 6.3]), ("max", [0.1, 6.2])])
def test_tables_combine_and_an_own_setup_adds(combine, setups):
    jobs = {"A": made_of("black", "PP"), "B": made_of("white", "ABS", setup=0.2)}
    problem = shop(
        [{"id": "M", "state": {"resin": "PE"}}], setups=[BY_COLOUR, BY_RESIN], setups_combine=combine, **jobs
    )
    result = check(problem, {"M": ["A", "B"]}).result
    assert [op.setup for op in timed(problem, ("A", 1, "M"), ("B", 1, "M")).operations] == setups
    assert (result.metrics["setup_cost"], result.states) == (14, {"M": {"colour": "white", "resin": "ABS"}})


def test_a_step_changes_one_attribute_and_keeps_the_others():
    route = steps(("M", 1), ("M", 1, {"attributes": {"colour": "white"}}), attributes={"colour": "black", "resin": 7})
    assert check(shop(A=route, setups=[BY_COLOUR, BY_RESIN]), {"M": ["A", "A"]}).metrics["total_setup"] == 6


def test_one_time_for_any_change_of_family():
    problem = shop([{"id": "M", "state": "x"}], A=job(1, "x"), B=job(1, "x"), C=1, D=1, setups=[{"change": 4}])
    result = check(problem.remove("B"), {"M": ["A", "C", "D"]}).result
    assert ([op.setup for op in result.operations], result.states) == ([0, 4, 4], {"M": "D"})


def test_an_attached_setup_is_over_just_as_work_starts_or_as_time_closes():
    problem = shop(A=job(4, setup=2), calendars=DAYS, setup_starts="attached")
    found = [kinds(problem, f"A M {start}", A={"setup_start": begin}) for begin, start in ((1, 3), (1, 4), (8, 20))]
    assert found == ["", "attached", ""]
    unbroken = problem.change("A", pauses=False)
    assert [kinds(unbroken, f"A M {start}") for start in (20, 21, 22)] == ["pauses", "pauses", ""]
    assert kinds(unbroken.change("A", setup=7), "A M 20") == "calendar_end"


def test_an_attached_setup_waits_for_its_crew_and_takes_the_work_along():
    # The crew is in from 0 to 10 and from 20. For a start at 15, the setup would have to end in its night.
    fields = {"calendars": [DAYS[0] | {"during": "setup"}], "setup_starts": "attached"}
    [op] = timed(shop(A=job(1, setup=2, release=15), **fields), ("A", 1, "M")).operations
    assert (op.setup_start, op.start) == (9, 21)


def test_a_tool_is_mounted_when_it_comes_from_another_machine():
    jobs = dict.fromkeys("ABC", job(2, setup=1, needs={"mould": 1}))
    problem = shop("M N", resources=[{"id": "mould", "mount": 5}], **jobs)
    table = timed(problem, ("A", 1, "M"), ("B", 1, "N"), ("C", 1, "N"))
    assert [(op.setup, op.start) for op in table.operations] == [(1, 1), (5, 8), (1, 11)]
    assert kinds(problem, "A M 1, B N 7, C N 11") == "resource"


def test_jobs_swap_machines_at_one_instant_unless_a_setup_is_in_the_way():
    problem = shop(TANKS, A=steps(("M", 1), ("N", 1)), B=steps(("N", 5), ("M", 1)))
    drafts = [("A", 1, "M"), ("B", 1, "N"), ("B", 2, "M"), ("A", 2, "N")]
    assert [(op.start, op.leave) for op in timed(problem, *drafts).operations] == [(0, 5), (5, 6), (0, 5), (5, 6)]
    assert kinds(problem, "A M 0, B N 0, B M 5, A N 6") == "blocked"
    assert kinds(problem, "A M 0, B N 0, B M 5, A N 5", A={"leave": 6}) == "duration"
    with pytest.raises(InputError, match="these orders cannot be run"):
        timed(problem.change("A", setup=1), *drafts)


def test_a_job_does_not_block_its_own_next_step():
    problem = shop([{"id": "M", "blocks_until": "next_end"}], A=steps(("M", 1), ("M", 1), setup=1), B=1)
    assert (kinds(problem, "A M 1, A M 3, B M 4"), kinds(problem, "A M 1, B M 2, A M 4")) == ("", "blocked blocked")


def test_a_load_is_one_run_with_one_setup_one_crew_and_one_cost():
    fields = {"setups": [{"keys": ["x"], "times": [[2]]}], "resources": [{"id": "crew", "each": 1}]}
    problem = shop(OVEN, A=job(4, "x", size=2), B=job(6, "x", release=1), C=job(3, "x"), **fields)
    result = check(problem, rows("C M 9, A M 1, B M 1")).result
    assert [(op.load, op.setup, op.end) for op in result.operations] == [(1, 0, 7), (1, 0, 7), (2, 2, 12)]
    assert (result.violations, result.objective) == ((), 9)


@pytest.mark.parametrize(
    ("other", "kind"),
    [
        (job(5, size=2), ""),
        (job(5, size=2.1), "capacity"),
        (job(5, "x"), "load"),
        (job(5, attributes={"resin": "ABS"}), "load"),
        (job(6), "max_processing"),
    ],
)
def test_what_may_share_a_load(other, kind):
    usual = {"attributes": {"resin": "PP"}}
    assert (
        kinds(shop(OVEN, A=job(4, max_processing=5, **usual), B=usual | other, setups=[BY_RESIN]), "A M 0, B M 0")
        == kind
    )


def test_needs_that_arise_only_within_a_load():
    # No row runs under Ann's hours alone, or under Bob's. Both are there from 2 to 10 and from 20, so the load's 6
    # units from 6 on end at 22. It holds Bob through its pause.
    jobs = {"A": job({"M": 4}, needs={"Ann": 1}), "B": job({"M": 6}, needs={"Bob": 1})}
    hours = [DAYS[0] | {"on": ["Ann"]}, {"on": ["Bob"], "open": [[2, 50]]}]
    problem = shop([*OVEN, {"id": "N"}], resources=[{"id": "Ann"}, {"id": "Bob"}], calendars=hours, **jobs)
    report = check(problem, rows("A M 6, B M 6"))
    assert (report.ok, [op.end for op in report.result.operations]) == (True, [22, 22])
    assert set(kinds(problem, "A M 1, B M 1").split()) == {"closed"}
    rival = problem.add(Job(id="C", processing={"N": 1}, needs={"Bob": 1}))
    assert [kinds(rival, f"A M 6, B M 6, C N {start}") for start in (5, 12, 22)] == ["", "resource", ""]


def test_stated_loads_are_checked():
    problem, loads = shop(OVEN, A=2, B=2), {"A": {"load": 1}}
    assert kinds(problem, "A M 0, B M 2", B={"load": 1}, **loads) == "load"
    assert kinds(problem, "A M 0, B M 0", B={"load": 2}, **loads) == "overlap"
    with pytest.raises(InputError, match="does not say which load it is in"):
        check(problem, {"M": ["A", "B"]})


def test_an_unlimited_machine_has_only_what_names_it():
    fields = {"calendars": DAYS, "resources": [{"id": "crew", "each": 1}], "setups": COLOURS}
    problem = shop([{"id": "M", "unlimited": True}], A=job(15, setup=3, release=1), B=12, **fields)
    assert [(op.job, op.end) for op in timed(problem, ("A", 1, "M"), ("B", 1, "M")).operations] == [
        ("B", 12),
        ("A", 16),
    ]
    named = problem.change(calendars=[DAYS[0] | {"on": ["M"]}])
    assert timed(named, ("A", 1, "M"), ("B", 1, "M")).metrics["makespan"] == 26


def test_a_long_ring_of_swaps_from_rounded_floors_moves_by_a_hair():
    count, third = 300, Fraction(1, 3)
    route = [[("MN"[(first + step) % 2], 1 / 3) for step in range(count)] for first in range(2)]
    floors = [step * third * (1 - Fraction(1, 10**9)) for step in range(count)]
    drafts = [
        (name, at + 1, way[at][0], floors[at], floors[at])
        for at in range(count)
        for name, way in zip("AB", route, strict=True)
    ]
    assert timed(shop(TANKS, A=steps(*route[0]), B=steps(*route[1])), *drafts).objective == 100


@pytest.mark.parametrize(
    ("machine", "fields", "message"),
    [
        ({"unlimited": True, "capacity": 2}, {}, 'machine "M": it is "unlimited", and so "capacity" has no meaning'),
        ({"unlimited": True}, {"setups": [{"on": ["M"], "change": 1}]}, 'on: machine "M" is unlimited, and so has no'),
        ({"capacity": 2}, {"permutation": True}, 'permutation: it needs jobs to run one after another, but "M"'),
        ({"capacity": 2}, {"A": job(1, size=3)}, 'job "A", size: it takes 3 of a load, but "M" holds only 2'),
        ({"capacity": 2}, {"A": job(3, max_processing=2)}, "max_processing: 2 is under its own time of 3"),
        ({"blocks_until": "end"}, {}, "blocks_until: \"end\" is unknown. Use 'next_start' or 'next_end'"),
        ({}, {"A": 1, "setups": [BY_RESIN]}, 'job "A", attributes: it has no "resin", by which setup table number 1'),
        ({}, {"A": made_of("whit", ""), "setups": [BY_COLOUR]}, 'attributes, "resin": "" is empty'),
        (
            {},
            {"A": made_of("whit", "PP"), "setups": [BY_COLOUR]},
            'not a key of setup table number 1. Did you mean "white"',
        ),
        ({}, {"setups": [BY_RESIN, BY_RESIN]}, 'table 1 covers machine "M" too'),
        ({}, {"setups": [BY_COLOUR | {"change": 1}]}, 'it has both "change" and "keys"'),
        ({}, {"setups": [{"by": "colour", "times": [[0]]}]}, 'it has "by", but no "keys"'),
        ({}, {"setups": [{"by": "colour"}]}, 'setup table number 1: the field "times" is missing'),
        ({"state": "white"}, {"setups": [BY_COLOUR, BY_RESIN]}, 'state: .* Give a map, like {"colour": "white"}'),
        ({"state": {"color": "white"}}, {"setups": [BY_COLOUR]}, 'no setup table by "color". Did you mean "colour"'),
        ({}, {"resources": [{"id": "T", "mount": 1, "capacity": 2}]}, 'resource "T": "mount" is for a single tool'),
        ({}, {"resources": [{"id": "T", "mount": 1, "during": "setup"}]}, 'Set "during" to "both"'),
    ],
)
def test_bad_input(machine, fields, message):
    with pytest.raises(InputError, match=message):
        shop([{"id": "M"} | machine], **{"A": made_of("white", "PP")} | fields)


def test_a_state_goes_with_its_table():
    machines = [{"id": "M", "state": {"colour": "black", "resin": "PP"}}]
    problem = shop(machines, A=made_of("white", "PP"), setups=[BY_COLOUR, BY_RESIN])
    assert problem.remove(problem.setups[1]).machines[0].state == {"colour": "black"}
