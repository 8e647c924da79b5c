"""Modes, skills, lots, overlapping steps and material, worked out by hand."""

from datetime import datetime
from fractions import Fraction

import pytest

from cpsched import InputError, Job, Machine, Material, Problem, check
from cpsched.checking.timetable import time_drafts
from cpsched.data.replanning import Draft
from tests.support.plants import DAYS, job, kinds, rows, shop, steps

PEOPLE = [{"id": "ann", "skills": "turn"}, {"id": "bob", "skills": ["turn", "mill"]}]
HELPED = {"modes": [{"processing": 10}, {"processing": {"M": 4}, "needs": {"bob": 1}, "cost": 3}]}
RESIN = [{"id": "resin", "stock": 0.3, "deliveries": [[10, 5]]}]


def parts(text, *shares):
    return [row | {"share": share} for row, share in zip(rows(text), shares, strict=True)]


def test_a_mode_is_stated_or_follows_from_the_machine_or_the_resources():
    problem = shop("M N", A=HELPED, resources=PEOPLE)
    stated = [("M", {"mode": 2}), ("M", {"resources": {"bob": 1}}), ("N", {})]
    results = [check(problem, rows(f"A {name} 0", A=fields)).result for name, fields in stated]
    assert [(each.operations[0].mode, each.objective, each.violations) for each in results] == [(2, 3, ())] * 2 + [
        (1, 0, ())
    ]
    assert (kinds(problem, "A M 0"), kinds(problem, "A N 0", A={"mode": 3})) == ("mode", "mode")
    assert kinds(problem, "A N 0", A={"mode": 2}) == "ineligible missing"


def test_each_skill_takes_a_unit_of_someone_who_has_it():
    problem = shop("M N", A=job(2, needs={"turn": 1}), B=job(2, needs={"mill": 1}), resources=PEOPLE)
    picks = [{"ann": 1}, {"bob": 1}, {}, None]
    assert [kinds(problem, "A M 0, B N 0", A={"resources": each}) for each in picks] == [
        "",
        "resource",
        "skill",
        "skill",
    ]
    with pytest.raises(InputError, match='it takes 2 of "bob", whose capacity is 1'):
        problem.change("B", needs={"mill": 1, "turn": 1}).remove("ann")


def test_a_skill_is_not_needed_where_nobody_has_it_and_a_pick_brings_a_calendar():
    fields = {"resources": [PEOPLE[0] | {"on": ["M"]}], "calendars": [DAYS[0] | {"on": ["ann"]}]}
    problem = shop("M N", A=job(12, needs={"turn": 1}), **fields)
    assert [check(problem, rows(f"A {name} 0")).objective for name in "MN"] == [22, 12]


def test_lots_merge_where_they_run_back_to_back():
    problem = shop("M N", A=steps(("M", 12), ("N", 4), lots=4, setup=1))
    table = time_drafts(problem, [Draft("A", step, "MN"[step - 1], lot=lot) for lot in range(1, 5) for step in (1, 2)])
    found = [(op.setup, op.start, op.end, op.share, op.lots) for op in table.operations]
    assert found == [
        (1, 1, 13, 1, (1, 2, 3, 4)),
        *((lot == 1, 1 + 3 * lot, 2 + 3 * lot, 0.25, (lot,)) for lot in range(1, 5)),
    ]


@pytest.mark.parametrize(
    ("text", "shares", "kind"),
    [
        ("A M 0, A N 4", (1, 1), ""),  # the last of three lots is through M at 6, and starts on N at 6
        ("A M 0, A N 3.9", (1, 1), "precedence"),
        ("A M 0, A N 2, A N 5", (1, 0.333, 0.667), ""),
        ("A M 0, A N 6", (1, 1 / 3), "missing"),
        ("A M 0, A N 6, A N 9", (1, 1, 1), "duplicate"),
        ("A M 0, A N 6", (1, 0.9), "share"),
    ],
)
def test_a_plan_need_not_number_its_lots(text, shares, kind):
    assert kinds(shop("M N", A=steps(("M", 6), ("N", 3), lots=3)), parts(text, *shares)) == kind


def test_a_pin_holds_all_lots_and_the_start_of_the_first():
    problem = shop("M N", A=job(4, lots=2), fixed=[{"job": "A", "machine": "M", "start": 1}])
    plans = ("A M 1, A M 7", "A M 0, A M 2", "A M 1, A N 1")
    assert [kinds(problem, parts(text, 0.5, 0.5)) for text in plans] == ["", "fixed_start", "fixed_machine"]


def test_in_an_oven_a_lot_takes_its_share_of_the_room_and_all_of_the_time():
    problem = shop([{"id": "M", "capacity": 2}], A=job(5, lots=3, size=3))
    table = time_drafts(problem, [Draft("A", 1, "M", lot=lot, load=load) for lot, load in ((1, 7), (2, 7), (3, 0))])
    assert [(op.load, op.end, op.share) for op in table.operations] == [(1, 5, 2 / 3), (2, 10, 1 / 3)]
    assert (kinds(problem, [*table.operations]), kinds(problem, "A M 0")) == ("", "capacity")


@pytest.mark.parametrize(("second", "early", "start"), [(32, "min_wait", 11), (4, "transfer", 30)])
def test_an_overlap_counts_open_time_and_min_wait_adds_to_both_limits(second, early, start):
    # M works from 6 to 10 and from 20 to 32. So N has the first quarter at 11, and the last at 33.
    route = steps(("M", 16), ("N", second, {"transfer": 0.25, "min_wait": 1}), release=6)
    problem = shop("M N", A=route, calendars=[DAYS[0] | {"on": ["M"], "open": [[0, 10], [20, 99]], "repeat": None}])
    assert check(problem, {"M": ["A"], "N": ["A"]}).result.operations[1].start == start
    assert kinds(problem, f"A M 6, A N {start - 0.5}") == early


def test_a_shortage_names_the_material_and_the_amount():
    jobs = {name: job(1, consumes={"resin": amount}) for name, amount in zip("ABCD", (0.1, 0.2, 2, 3), strict=True)}
    problem = shop(materials=RESIN, **jobs)
    assert kinds(problem, "A M 0, B M 1, C M 10, D M 11") == ""
    [violation] = check(problem, rows("A M 0, B M 1, C M 2, D M 3")).violations
    assert (
        str(violation)
        == 'job "C" on machine "M": it starts at 2, and "resin" is short by 2, and later by as much as 5.'
    )


def test_a_hair_too_early_waits_for_its_material_and_a_shortage_stays():
    maker = steps(("N", 1), ("N", 2), produces={"resin": 1})
    problem = shop("M N", A=maker, B=job({"M": 1}, consumes={"resin": 1}), materials=RESIN)
    for floor, start in ((3 - Fraction(1, 10**9), 3), (2, 2), (0, 3)):
        table = time_drafts(problem, [Draft("A", 1, "N"), Draft("A", 2, "N"), Draft("B", 1, "M", floor, floor)])
        assert table.operations[0].start == start


def test_deliveries_take_dates():
    material = Material(id="resin", deliveries=[("2027-05-02", 1), (datetime(2027, 5, 3, 2), 2), ("PT3H", 3)])
    jobs = [Job(id="A", processing=1, consumes={"resin": 1})]
    problem = Problem(start=datetime(2027, 5, 3), machines=[Machine(id="M")], jobs=jobs, materials=[material])
    assert problem.materials[0].deliveries == ((0, 1), (120, 2), (180, 3))
    assert problem.change("resin", stock=4).materials[0].stock == 4
    assert problem.remove("resin").jobs[0].consumes == {}


def test_a_mode_goes_with_its_resource_or_its_machine_and_a_skill_may_be_named_like_a_machine():
    people = [PEOPLE[1], {"id": "cat", "skills": ["M"]}]
    problem = shop("M N", A=HELPED | {"needs": {"M": 1}}, resources=people)
    assert [len(problem.remove(name).jobs[0].modes) for name in ("bob", "M", "N")] == [1, 1, 2]
    assert problem.remove("M").jobs[0].needs == {"M": 1}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"A": HELPED | {"processing": 1}}, 'job "A": it has both "processing" and "modes"'),
        ({"A": {"route": [{"family": "x"}]}}, 'job "A", step 1: the field "processing" is missing'),
        ({"A": {"route": [{"modes": [{"processing": {"X": 1}}]}]}}, "step 1, mode 1, processing: there is no machine"),
        (
            {"A": {"modes": [{"processing": 1, "needs": {"trun": 1}}]}},
            'mode 1, needs: .* skill "trun". Did you mean "turn"',
        ),
        ({"A": {"modes": [{"processing": 1, "costs": 1}]}}, 'mode 1: there is no field "costs". Did you mean "cost"'),
        ({"A": job(1, needs={"turn": 2})}, 'it asks for 2 of the skill "turn"'),
        ({"resources": [*PEOPLE, {"id": "turn"}]}, 'resource "ann", skills: "turn" is also the name of a resource'),
        ({"A": job(1, lots=0)}, "lots: 0 is too small"),
        ({"A": job(1, lots=1001)}, "lots: 1001 is too large"),
        ({"A": steps(*[("M", 1)] * 1000, lots=1000), "B": job(1, lots=2)}, "1,000,002 operations of lots are more"),
        ({"A": job(1, transfer=10)}, "transfer: 10 is too large"),
        ({"A": steps(("M", 1, {"transfer": 0.5}), ("M", 1))}, "step 1, transfer: no step comes before this one"),
        ({"A": job(1, consumes={"rezin": 1})}, 'consumes: there is no material "rezin". Did you mean "resin"'),
        ({"materials": [{"id": "resin", "deliveries": [10, 5]}]}, 'material "resin", deliveries, entry 1: 10 is not a'),
        ({"materials": RESIN * 2}, 'material "resin", id: it is a duplicate'),
    ],
)
def test_bad_input(fields, message):
    with pytest.raises(InputError, match=message):
        shop(**{"A": 1, "resources": PEOPLE, "materials": RESIN} | fields)


def test_the_modes_of_a_job_visit_the_same_stages():
    machines, modes = (
        [{"id": "M", "stage": "a"}, {"id": "N", "stage": "b"}],
        [{"processing": 1}, {"processing": {"a": 1}}],
    )
    with pytest.raises(InputError, match='job "A", modes: they visit different stages'):
        shop(machines, A={"modes": modes}, stages=["a", "b"])
