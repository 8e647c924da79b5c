"""Shifts and downtime, judged by the hours that they leave open. The plan starts on Monday 1 March, at midnight."""

import pytest

from cpsched.data.calendars import Calendars
from tests.support.spreadsheets import book, refusal

BOOK = {"Orders": "Order|Time / A|1", "Machines": "Machine / L1 / L2"}
OPTIONS = {"start": "2027-03-01", "time_unit": "hour"}
EARLY, BOTH = ([(24 * day + 6, 24 * day + end) for day in range(5)] for end in (14, 22))


def hours(path, **sheets):
    problem, _ = book(path, None, OPTIONS, **BOOK | sheets)
    return [Calendars(problem).of(machine).stretches(168) for machine in problem.machines]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Shifts": "Line|Weekdays|Start time|End time / L1|Monday to Friday|6 am|2 pm / L2|weekdays|0600|2200"},
        {"Schichten": "Maschine|Tage|Von|Bis / L1, L2|Mo-Fr|6:00|14:00 / L2|Mo, Di, Mi, Do, Fr|14:00|22:00"},
        {"Turnos": "Máquina|Días|Horario / L1|lunes a viernes|6-14 / L2|L-V|06:00 a 22:00"},
        {"Horaires": "Machine|Jours|Début|Fin / toutes|lun-ven|6h|22h00 / L1|1-5|6h|14h"},
        {"Working hours": "Machine|Mon|Tue|Wed|Thu|Fri|Sat / L1" + "|6-14" * 5 + "|closed / L2" + "|6-14, 14-22" * 5},
        {"Shifts": "Machine|Start|End|Mo|Tu|We|Th|Fr|Sa|Su / L1|6|14|x|x|x|x|x / L2|6|22|1|1|1|1|1|0|0"},
        {"Calendar": "Machine|Shift / L1|Mon-Fri 06:00-14:00 / L2|Mon-Thu 6-22; Fri 6:00-22:00"},
        {"Machines": "Machine|Shifts / L1|Mon-Fri 06:00-14:00 / L2|Mon–Fri 06:00–22:00"},
        {"Machines": "Machine|Days|From|To / L1|Mon-Fri|06:00|14:00 / L2|Mon-Fri|06:00|22:00"},
        {
            "Machines": "Machine|Shifts / L1|Early / L2|Early, Late",
            "Shift plan": "Shift|Days|Start|End / Early|Mon-Fri|06:00|14:00 / Late|Mon-Fri|14:00|22:00 / Sat|Sat|6|9",
        },
    ],
)
def test_shifts(sheets, tmp_path):
    assert hours(tmp_path, **sheets) == [EARLY, BOTH]


def test_nights_breaks_and_overtime(tmp_path):
    shifts = "Machine|Days|From|To|Break / L1|Sun|22:00|06:00|02:00-02:30 / L2|Tue|08:00|24:00|"
    overtime = "Machine|Date|From|To / L2|2027-03-06|06:00|12:00"
    assert hours(tmp_path, Shifts=shifts, Overtime=overtime) == [[(0, 2), (2.5, 6), (166, 168)], [(32, 48), (126, 132)]]


@pytest.mark.parametrize(
    ("sheet", "closed"),
    [
        ("Resource|Start|End / L1|02.03.2027 08:00|02.03.2027 11:00", (32, 35)),
        ("Machine|Date|From|To / L1|2027-03-02|08:00|11:00", (32, 35)),
        ("Machine|Day|Start|Duration (min) / L1|2027-03-02|08:00|180", (32, 35)),
        ("Machine|Start|Hours / L1|2027-03-02 08:00|3", (32, 35)),
        ("Machine|Start date|Start time|End date|End time / L1|2027-03-02|08:00|2027-03-02|11:00", (32, 35)),
        ("Machine|Day|From|To / L1|Tuesday|08:00|11:00", (32, 35)),
        ("Machine|From|To / L1|32|35", (32, 35)),
        ("Machine|From|To / L1|2027-03-02|2027-03-03", (24, 72)),
        ("Machine|From|To / L1|2027-03-02 00:00|2027-03-03 00:00", (24, 72)),
        ("Holiday|Date / Spring|20270302", (24, 48)),
        ("2027-03-02|Spring / 2027-03-03|Spring", (24, 72)),
    ],
)
def test_downtime(sheet, closed, tmp_path):
    around = [(0, closed[0]), (closed[1], 168)]
    assert hours(tmp_path, Maintenance=sheet) == [around, [(0, 168)] if "L1" in sheet else around]


def test_dates_follow_the_clock_of_the_time_zone(tmp_path):
    options = {"start": "2027-03-27 12:00", "time_unit": "hour", "settings": {"Time zone": "Europe/Berlin"}}
    problem, _ = book(tmp_path, 1, options, Orders="Order|Time|Must finish by / A|1|2027-03-28 12:00")
    assert problem.jobs[0].deadline == 23  # the clocks go forward that night


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Shifts": "Days|From|To / Mon-Fry|6|14"}, 'row 2, column A ("Days"): "fry" is no day'),
        ({"Shifts": "Days|From|To / Mon|6|25:00"}, '"25:00" is no time of day'),
        ({"Shifts": "Machine|Days|From|To / L3|Mon|6|14"}, 'no machine or stage "L3"'),
        ({"Shifts": "Machine|Days / L1|Mon"}, "does not say when"),
        ({"Downtime": "From|To / 2027-03-02 08:00|2027-03-02 07:00"}, "does not end after it begins"),
        ({"Downtime": "From|To / 2027-03-02 08:00|"}, "it has no end"),
        ({"Downtime": "Machine|Why / L1|belt"}, 'The columns are "Machine", "Why"'),
        ({"Calendar": "Date / 2027-03-02"}, '--sheet "downtime=Calendar.csv"'),
        ({"Machines": "Machine|Shift / L1|Nights"}, 'no shift "Nights"'),
    ],
)
def test_faults(sheets, words, tmp_path):
    assert words in refusal(tmp_path, None, OPTIONS, **BOOK | sheets)
