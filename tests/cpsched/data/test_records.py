"""Problems in plain Python: records, dates, changes and faults."""

import io
import pickle
from datetime import UTC, date, datetime, timedelta, tzinfo
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import cpsched
from cpsched import Calendar, Fixed, InputError, Job, Machine, Predecessor, Problem, Resource, Result, Setups, Step

BERLIN = ZoneInfo("Europe/Berlin")
SIX, HOUR = datetime(2027, 5, 3, 6), timedelta(hours=1)


def one(job=None, **fields):
    return Problem(
        **{"machines": [Machine(id="M")], "jobs": [Job(**{"id": "A", "processing": 1} | (job or {}))]} | fields
    )


def saved(problem):
    problem.write(file := io.BytesIO())
    return cpsched.read(io.BytesIO(file.getvalue()))


def test_monday_and_tuesday():
    monday = Problem(
        start=SIX.replace(tzinfo=BERLIN),
        machines=[Machine(id="press")],
        calendars=[Calendar(weekly=["Mon-Fri 06:00-22:00"])],
        jobs=[Job(id="lids", processing=2 * HOUR, due=SIX + HOUR), Job(id="cups", processing=90)],
    )
    tuesday = monday.add(Job(id="rush", processing=30)).remove("cups").change("lids", weight=3)
    assert [job.id for job in monday.jobs] == ["lids", "cups"]
    assert [cpsched.solve(each).objective for each in (monday, tuesday)] == [60, 180]


def every_time(length, moment):
    route = [
        Step(processing={"M": length(1)}, setup=length(2)),
        Step(processing=length(3), min_wait=length(1), max_wait=length(9)),
    ]
    limits = {"release": {"M": moment(1)}, "due": moment(-2), "deadline": moment(90)}
    return Problem(
        start=SIX,
        time_unit="hour",
        stages=["S"],
        machines=[Machine(id="M", stage="S", available=moment(2))],
        jobs=[
            Job(id="A", route=route, min_wait={"S": length(1)}, max_wait=length(5), setup={"S": length(4)}, **limits),
            Job(id="B", processing=length(0), release=moment(3), after=Predecessor(job="A", lag=length(2))),
        ],
        setups=[Setups(times=[[0, length(1)], [None, 2]], initial=[length(3), 1])],
        calendars=[Calendar(open=[(0, length(8))], repeat=length(24))],
        fixed=[Fixed(job="B", machine="M", start=moment(50))],
    )


@pytest.mark.parametrize(
    ("length", "moment"),
    [
        (lambda hours: hours * HOUR, lambda hours: SIX + hours * HOUR),
        (lambda hours: f"PT{60 * hours}M", lambda hours: (SIX + hours * HOUR).isoformat()),
        (lambda hours: np.timedelta64(hours, "h"), lambda hours: np.datetime64(SIX + hours * HOUR, "ns")),
    ],
)
def test_every_time_takes_a_date_or_a_duration(length, moment):
    problem = every_time(length, moment)
    assert problem == every_time(float, float) == saved(problem)


def test_arrays_take_dates_and_durations():
    due = np.array(["2027-05-03T07:30", "NaT"], "datetime64[ns]")
    problem = Problem.from_arrays([HOUR, 2 * HOUR], np.array([[0, 1], [2, 0]], "m8[h]"), due=due, start=SIX)
    assert problem == Problem.from_arrays([60, 120], [[0, 60], [120, 0]], due=[90, np.inf], start=SIX)


@pytest.mark.parametrize("day", [date(2027, 5, 4), "2027-05-04", np.datetime64("2027-05-04")])
def test_a_job_is_released_as_a_day_begins_and_due_as_it_ends(day):
    [job] = one({"release": day, "due": day, "deadline": day}, start=SIX, time_unit="hour").jobs
    assert (job.release, job.due, job.deadline) == (18, 42, 42)


def test_a_duration_gives_the_problem_a_unit_and_an_earlier_release_is_time_0():
    assert (one({"processing": HOUR}).time_unit, one().time_unit) == ("minute", None)
    assert one({"release": SIX - HOUR}, start=SIX).jobs[0].release == 0


class Unnamed(tzinfo):
    def utcoffset(self, moment):
        return moment and HOUR


@pytest.mark.parametrize(
    ("job", "fields", "fault"),
    [
        ({"due": SIX}, {}, 'job "A", due: it is a date, but the problem has no "start"'),
        ({"deadline": SIX - HOUR}, {"start": SIX}, "deadline: .* is before the problem's start"),
        ({"due": SIX.replace(tzinfo=UTC)}, {"start": SIX}, "it has a time zone, but the problem has none"),
        ({"processing": SIX}, {"start": SIX}, 'job "A", processing: .* is not a length of time'),
        ({"processing": -HOUR}, {}, "is negative"),
        ({"processing": "P1M"}, {}, "is not a length of time"),
        ({"due": "2027-13-01"}, {"start": SIX}, "is not an ISO 8601 date"),
        ({"relese": 1}, {}, 'job "A", there is no field "relese". Did you mean "release"'),
        ({}, {"calendars": [{"open": [], "repeat": timedelta()}]}, "above 0"),
        ({}, {"start": SIX.replace(tzinfo=Unnamed())}, "no name that could be saved"),
    ],
)
def test_what_is_refused(job, fields, fault):
    with pytest.raises(InputError, match=fault):
        one(job, **fields)


def test_a_start_keeps_its_zone_when_saved():
    # Friday's shift gives 120 of 180. The clocks go back on Sunday, so Monday 07:00 is 60 hours on, not 59.
    start = datetime(2027, 10, 29, 20, tzinfo=BERLIN)
    problem = one({"processing": 180}, start=start, calendars=[Calendar(weekly="Mon-Fri 06:00-22:00")])
    result = cpsched.solve(saved(problem))
    assert (saved(problem), result.objective) == (problem, 60 * 60)
    for each in (result, Result.model_validate(result.to_dict())):
        [op] = each.dated()
        assert [f"{time:%a %H:%M %Z}" for time in (op.start, op.end)] == ["Fri 20:00 CEST", "Mon 07:00 CET"]


@pytest.mark.parametrize("zone", [BERLIN, None])
def test_the_two_half_past_twos_of_an_autumn_night(zone):
    first = datetime(2027, 10, 31, 2, 30, tzinfo=zone)
    second, dated = first.replace(fold=1), {"start": "2027-10-31T02:00", "time_zone": "Europe/Berlin"}
    problem = saved(one({"release": first, "due": second}, calendars=[Calendar(closed=[(first, second)])], **dated))
    assert (problem.jobs[0].release, problem.jobs[0].due) == (30, 90)
    assert [*map(problem.time_of, problem.calendars[0].closed[0])] == [30, 90]
    assert saved(one(**dated | {"start": second})).time_of(datetime(2027, 10, 31, 3)) == 30


SHOP = Problem(
    stages=["mix", "fill"],
    machines=[Machine(id="M", stage="mix"), Machine(id="N", stage="mix", state="A"), Machine(id="F", stage="fill")],
    jobs=[
        Job(id="A", processing={"M": 1, "N": 2, "fill": 1}, needs={"tool": 1}),
        Job(id="B", route=[Step(processing={"M": 3, "N": 4})], after=["A"]),
    ],
    setups=[Setups(on=["mix"], times=[[0, 5], [6, 0]])],
    calendars=[Calendar(on=["M"], closed=[(1, 2)]), Calendar(on=["tool", "F"], closed=[(3, 4)])],
    resources=[Resource(id="tool")],
    fixed=[Fixed(job="A", machine="F")],
)


def test_a_job_takes_with_it_what_refers_to_it():
    left = SHOP.remove("A")
    assert (left.jobs[0].after, left.fixed) == ((), ())
    assert cpsched.check(left, {"N": ["B"]}).objective == 5 + 4  # N is still set up for A


def test_a_machine_and_a_tool_take_with_them_what_refers_to_them():
    left = SHOP.remove("M", SHOP.resources[0])
    assert left.jobs[0] == Job(id="A", processing={"N": 2, "fill": 1}, needs={})
    assert left.jobs[1].route == (Step(processing={"N": 4}),)
    assert left.calendars == (Calendar(on=["F"], closed=[(3, 4)]),)


def test_records_without_an_id_and_the_problem_s_own_fields():
    holiday = Calendar(closed=[(7, 8)])
    assert SHOP.add(holiday).remove(holiday) == SHOP
    assert SHOP.add(holiday).change(holiday, on=["F"]).calendars[-1].on == ("F",)
    assert SHOP.change(name="shop").name == "shop"


def test_a_chosen_goal_follows_a_change_and_a_stated_one_stays():
    assert one().change("A", due=5).objective == ("weighted_tardiness", "makespan")
    assert one({"due": 5}).change("A", due=None).objective == "makespan"
    assert one(objective="makespan").change("A", due=5).objective == "makespan"


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda: SHOP.remove("a"), 'Did you mean "A"'),
        (lambda: SHOP.remove("M", "N"), 'job "A" would have no machine at one of its stages'),
        (lambda: SHOP.add([Job(id="C", processing=1)]), r"put \* before it"),
        (lambda: SHOP.add(Job(id="C", processing=1)), "it has 2 rows, but there are 3 jobs"),
        (lambda: SHOP.change("A", after="B"), "this is a cycle"),
        (lambda: SHOP.change("A", wieght=2), 'job "A": there is no field "wieght". Did you mean "weight"'),
        (lambda: one({"pauses": False, "processing": 9}).add(Calendar(open=[(0, 8)])), "may not pause"),
        (lambda: SHOP.change("tool", each=2), "whose capacity is 1"),
        (lambda: SHOP.change("A", id="Z"), 'there is no job "A"'),
        (lambda: SHOP.remove(Calendar()), "no such entry"),
        (lambda: one().add(Job(id="M", processing=1)).remove("M"), "both the jobs and the machines"),
        (lambda: one(start=SIX).change(start=SIX + HOUR), "would move all the problem's dates"),
    ],
)
def test_a_change_is_checked(edit, fault):
    with pytest.raises(InputError, match=fault):
        edit()


@pytest.mark.parametrize(
    ("edit", "path"),
    [
        (lambda: SHOP.change("B", weight=-1), ("jobs", 1, "weight")),
        (lambda: SHOP.change("B", wieght=1), ("jobs", 1, "wieght")),
        (lambda: SHOP.change("B", route=[{}]), ("jobs", 1, "route", 0, "processing")),
        (lambda: SHOP.change("B", route=[{"processing": {"X": 1}}]), ("jobs", 1, "route", 0, "processing", "X")),
        (lambda: SHOP.change("A", processing={"M": HOUR, "F": -1}), ("jobs", 0, "processing", "F")),
        (lambda: SHOP.change("B", after=["A", "X"]), ("jobs", 1, "after", 1)),
        (lambda: SHOP.change("B", due=SIX), ("jobs", 1, "due")),
        (lambda: SHOP.change("A", needs={"tool": 2}), ("jobs", 0, "needs")),
        (lambda: SHOP.change("N", state="X"), ("machines", 1, "state")),
        (lambda: SHOP.add(Machine(id="M", stage="mix")), ("machines", 3, "id")),
        (lambda: SHOP.add(Calendar(closed=[(2, 1)])), ("calendars", 2, "closed", 0)),
        (lambda: SHOP.change(version=3), ("version",)),
        (lambda: Job(id="A", processing=-1), ("processing",)),
        (lambda: cpsched.solve(SHOP, time_limit=-1), ("time_limit",)),
        (lambda: cpsched.read(io.BytesIO(b'{"machines": [{"id": "M"}], "jobs": [{}]}')), ("jobs", 0, "id")),
        (lambda: cpsched.read("absent"), ()),
    ],
)
def test_a_fault_has_the_path_of_its_field(edit, path):
    with pytest.raises(InputError) as refusal:
        edit()
    assert [fault.path for fault in pickle.loads(pickle.dumps(refusal.value)).faults] == [path]


def test_a_notebook_shows_short_tables_in_which_names_stay_text():
    jobs = [Job(id=f"<i>{number}", processing=HOUR, due=SIX + HOUR) for number in range(20)]
    problem = Problem(name="<b>", start=SIX, machines=[Machine(id="M")], jobs=jobs)

    def rows(shown):
        page = ElementTree.fromstring(f"<div>{shown._repr_html_().replace('<br>', '')}</div>")
        return [[cell.text for cell in row] for row in page.iter("tr")]

    assert rows(problem)[2:4] == [["id", "processing", "due"], ["<i>0", "60", "Mon 2027-05-03 07:00"]]
    shown = rows(cpsched.check(problem, {"M": [job.id for job in jobs]}).result)
    assert ["M", "<i>1", "0", "Mon 2027-05-03 07:00", "Mon 2027-05-03 08:00"] in shown
    assert len(rows(problem)) < 15 > len(shown)


def test_no_value_fits_two_branches_of_the_schema():
    processing = Problem.model_json_schema()["$defs"]["Job"]["properties"]["processing"]
    assert [branch["type"] for branch in processing["anyOf"][0]["oneOf"]] == ["number", "string", "object"]
