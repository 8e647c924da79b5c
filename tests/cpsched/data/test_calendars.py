import random
import re
from datetime import datetime
from fractions import Fraction

import pytest

from cpsched import InputError, Problem, solve
from cpsched.data.calendars import FOR_EVER, Calendars
from cpsched.data.shifts import parse_shift
from tests.support.plants import DAYS, job, plant

MONDAY = "2027-05-03T06:00"


def open_time(*calendars, **fields):
    problem = plant(A=1, calendars=calendars, **fields)
    return Calendars(problem).of(problem.machines[0])


def in_hours(*weekly, start=MONDAY, **fields):
    return open_time({"weekly": weekly}, start=start, time_unit="hour", **fields)


@pytest.mark.parametrize(
    ("text", "days", "begin", "end"),
    [
        ("Mon-Fri 06:00-22:00", {0, 1, 2, 3, 4}, 360, 1320),
        ("Sun 22:00-06:00", {6}, 1320, 1800),
        (" fri – MON, Wednesday 6:30 – 24:00 ", {4, 5, 6, 0, 2}, 390, 1440),
        ("Tue 06:00-06:00", {1}, 360, 1800),
        ("Sa,Su 00:00-00:00", {5, 6}, 0, 1440),
    ],
)
def test_shifts(text, days, begin, end):
    assert parse_shift(text) == (days, begin, end)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("06:00-22:00", "is not a shift"),
        ("Mon 6-22", "is not a shift"),
        ("Mon 24:00-06:00", "begins at 24:00"),
        ("Mon 06:60-07:00", "no time of day"),
        ("Mon 06:00-24:01", "no time of day"),
        ("T 06:00-07:00", "no day of the week"),
        ("Mon-Wed-Fri 06:00-07:00", "no day of the week"),
        ("Mon, 06:00-07:00", "no day of the week"),
    ],
)
def test_what_is_no_shift(text, fault):
    with pytest.raises(InputError, match=f"calendar number 1, weekly.*{fault}"):
        in_hours(text)


def test_repeated_spans():
    time = open_time(*DAYS)
    assert time.stretches(45) == [(0, 10), (20, 30), (40, 45)]
    assert [time.begin(moment) for moment in (0, 9, 10, 19, 2010)] == [0, 9, 20, 20, 2020]
    assert [time.finish(5, length) for length in (0, 5, 6, 1005)] == [5, 10, 21, 2010]
    assert [time.fit(5, length) for length in (5, 6, 11)] == [5, 20, None]
    assert (time.between(5, 47), time.longest(11), time.closes_at) == (22, 10, FOR_EVER)


def test_spans_that_reach_into_their_next_round_leave_no_gap():
    time = open_time({"open": [[5, 30]], "repeat": 20})
    assert (time.stretches(100), time.longest(1000), time.fit(0, 1000)) == ([(5, 100)], FOR_EVER, 5)


def test_overtime_joins_a_shift_and_closed_time_wins():
    time = open_time(DAYS[0] | {"extra": [[10, 12], [11, 21]], "closed": [[25, 26], [26, 41]]})
    assert (time.stretches(60), time.longest(99), time.longest_after(60)) == ([(0, 25), (41, 50)], 25, 10)
    assert (time.fit(0, 25), time.fit(1, 25)) == (0, None)


def test_calendars_with_different_periods_meet_in_their_common_one():
    time = open_time({"open": [[0, 0.1]], "repeat": 0.2}, {"open": [[0, 0.1]], "repeat": 0.3})
    assert time.stretches(1) == [(0, Fraction(1, 10)), (Fraction(6, 10), Fraction(7, 10))]


def test_time_after_the_last_stretch_counts_as_open_but_is_marked():
    time = open_time({"open": [[2, 5], [8, 10]]})
    assert (time.closes_at, time.finish(2, 7), time.stretches(99)) == (10, 12, [(2, 5), (8, 10)])
    assert open_time(*DAYS, {"open": [[10, 20]], "repeat": 20}).closes_at == 0


def test_what_a_calendar_covers():
    machines = [{"id": "M", "stage": "mix"}, {"id": "N", "stage": "fill"}]
    calendars = [
        {"closed": [[0, 1]]},
        {"on": ["mix"], "closed": [[1, 2]], "during": "setup"},
        {"on": ["crew"], "closed": [[0, 3]]},
    ]
    problem = plant(machines, A=1, stages=["mix", "fill"], calendars=calendars, resources=[{"id": "crew"}])
    of, (mixer, filler) = Calendars(problem).of, problem.machines
    times = (of(mixer), of(mixer, "setup"), of(filler, "setup"), of(filler, "setup", ["crew"]))
    assert [each.begin(0) for each in times] == [1, 2, 1, 3]


def test_a_week_of_shifts():
    assert in_hours("Mon-Tue 06:00-14:00", "Mon 14:00-22:00").stretches(170) == [(0, 16), (24, 32), (168, 170)]


def test_the_night_shift_of_the_day_before_may_still_run_at_the_start():
    assert in_hours("Sun 22:00-08:00").stretches(165) == [(0, 2), (160, 165)]


def test_dates_stand_for_times():
    closed = [["2027-05-01", "2027-05-03T07:30"], [120, "2027-05-04"]]
    assert open_time({"closed": closed}, start=MONDAY).stretches(2000) == [(90, 120), (1080, 2000)]


@pytest.mark.parametrize(("saturday", "hours"), [("2027-03-27", 7), ("2027-10-30", 9), ("2027-06-05", 8)])
def test_a_night_shift_follows_the_local_clock(saturday, hours):
    time = in_hours("Sat 22:00-06:00", start=f"{saturday}T22:00", time_zone="Europe/Berlin")
    next_week = 168 + hours - 8
    assert time.stretches(200) == [(0, hours), (next_week, next_week + 8)]
    assert time.longest(10) == 9


def test_shifts_that_meet_in_a_changed_hour_neither_overlap_nor_leave_a_gap():
    for saturday, hours in (("2027-03-27", 7), ("2027-10-30", 9)):
        time = in_hours("Sat 22:00-02:30", "Sun 02:30-06:00", start=f"{saturday}T22:00", time_zone="Europe/Berlin")
        assert time.stretches(100) == [(0, hours)]


def test_dates_and_times_across_a_clock_change():
    problem = plant(A=1, start="2027-10-30T22:00+00:00", time_zone="Europe/Berlin", time_unit="hour")
    assert [f"{problem.moment(time):%H:%M%z}" for time in (0, 2, 3)] == ["00:00+0200", "02:00+0200", "02:00+0100"]
    assert [problem.time_of(problem.moment(time)) for time in (2, 3)] == [2, 3]
    assert problem.time_of(datetime(2027, 10, 31, 6, 20)) == Fraction(22, 3)


def test_shifts_on_the_first_day_of_all_are_refused():
    with pytest.raises(InputError, match="year 1"):
        plant(A=1, start="0001-01-01T01:00", calendars=[{"weekly": ["Mon-Fri 06:00-22:00"]}])


SHIFTS = {"weekly": ["Mon-Fri 06:00-22:00"]}
FAR = {
    "a holiday": {"closed": [["2099-12-24", "2099-12-31"]]},
    "overtime": {"extra": [["2099-12-26", "2099-12-27"]]},
    "a yearly stop": {"open": [[0, 100_000], [100_240, 525_600]], "repeat": 525_600},
    "a last day": {"open": [[0, "2099-12-24"]]},
    "a machine that is laid up": {"on": ["N"], "closed": [[0, "2099-12-24"]]},
}


@pytest.mark.parametrize("far", FAR)
def test_what_lies_far_beyond_the_plan_is_not_worked_out(far, monkeypatch):
    days, time_of = set(), Problem.time_of
    monkeypatch.setattr(Problem, "time_of", lambda self, moment: days.add(moment) or time_of(self, moment))
    jobs = {"A": job(900, pauses=False), "B": job({"M": 120}, release=900)}
    problem = plant("M N", **jobs, calendars=[SHIFTS, FAR[far]], start=MONDAY, time_zone="Europe/Berlin")
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", 1440 + 60)
    assert len(days) < 1500  # two a working day; there are 38,000 until 2099


def test_a_plan_goes_as_far_as_it_must():
    calendars = [SHIFTS, {"extra": [["2040-01-07", "2040-01-09"]]} | SHIFTS]
    problem = plant(A=job(2000, pauses=False), calendars=calendars[1:], start=MONDAY)
    assert problem.moment(solve(problem).operations[0].start) == datetime(2040, 1, 7)
    problem = plant(A=60, calendars=[SHIFTS, {"closed": [[0, "2099-12-26"]]}], start=MONDAY)
    result = solve(problem)
    assert (result.status, problem.moment(result.objective)) == ("optimal", datetime(2099, 12, 28, 7))


@pytest.mark.parametrize("seed", range(60))
def test_open_time_agrees_with_asking_each_moment(seed):
    rng = random.Random(seed)

    def spans(latest, longest):
        return [[at := rng.randint(0, latest), at + rng.randint(1, longest)] for _ in range(rng.randint(1, 2))]

    def is_open(calendar, time):
        def within(field, shift=0):
            return any(begin <= time - shift < end for begin, end in calendar.get(field, ()))

        regular = any(within("open", shift) for shift in range(0, time + 1, calendar.get("repeat", 10**6)))
        return (regular or within("extra")) and not within("closed")

    calendars = [
        rng.choice([*3 * [{"open": spans(9, 6), "repeat": rng.choice([4, 6, 9])}], {"open": spans(30, 150)}])
        | rng.choice([{}, {"extra": spans(150, 20)}, {"closed": spans(100, 90)}])
        for _ in range(rng.randint(1, 3))
    ]
    text = "".join("o" if all(is_open(each, time) for each in calendars) else " " for time in range(400))
    stretches = [match.span() for match in re.finditer("o+", text)]
    assert open_time(*calendars).stretches(400) == stretches
    last = stretches[-1][1] if stretches else 0
    assert open_time(*calendars).closes_at == (FOR_EVER if last > 300 else last)
    if "o" * 100 not in text:
        assert open_time(*calendars).longest(100) == max(map(len, text.split()), default=0)
    for moment, length in ((0, 3), (50, 5), (120, 12)) if last > 300 else ():
        start = text.find("o" * length, moment)
        assert open_time(*calendars).fit(moment, length) == (None if start < 0 else start)
        assert open_time(*calendars).longest_after(moment) >= max(map(len, text[moment:].split()))
