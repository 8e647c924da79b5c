"""What the cells of the Jobs, Machines and Settings sheets mean."""

from datetime import datetime

import pytest

from tests.support.spreadsheets import faults, folder, read, workbook

START = "2027-03-01 06:00"


def column(tmp_path, heading, cells, **options):
    lines = [f"Job\t{heading}" + ("" if heading.startswith("Processing") else "\tProcessing")]
    lines += [f"{n}\t{cell}" + ("" if heading.startswith("Processing") else "\t1") for n, cell in enumerate(cells)]
    problem, _ = read(folder(tmp_path, Jobs="\n".join(lines)), 1, **options)
    return [getattr(job, heading.split()[0].lower()) for job in problem.jobs]


def test_durations(tmp_path):
    cells = ["1:30", "26:00", "0:00:30", "90 min", "1,5 h", "1h 30m", "2 days", "1e2"]
    assert column(tmp_path, "Processing", cells) == [90, 1560, 0.5, 90, 90, 90, 2880, 100]
    assert column(tmp_path, "Processing", ["1:30", "2"], time_unit="hour") == [1.5, 2]
    assert column(tmp_path, "Processing (h)", ["0.1", "0:20"], time_unit="minute") == [6, 20]


def test_each_column_keeps_its_own_unit(tmp_path):
    folder(tmp_path, Jobs="Job,Duration (h),Due [days]\nA,2,1\n", Setups="From,To,Minutes\nA,A,30\n")
    problem, _ = read(tmp_path, 1)
    assert (problem.time_unit, problem.jobs[0].due, problem.setups[0].times[0, 0]) == ("hour", 24, 0.5)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,250", "2,5"], [1.25, 2.5]),
        (["1,250", "2.5"], [1250, 2.5]),
        (["1.250", "2,5"], [1250, 2.5]),
        (["1.250,5", "1 250", "0,250"], [1250.5, 1250, 0.25]),
    ],
)
def test_other_cells_settle_the_decimal_mark(cells, numbers, tmp_path):
    assert column(tmp_path, "Processing", cells) == numbers


def test_a_number_that_nothing_settles(tmp_path):
    folder(tmp_path, Jobs="Job;Processing\nA;1.250\n")
    assert '"1.250" may be 1.25 or 1250' in faults(tmp_path, 1)[0]
    assert read(tmp_path, 1, decimal="comma")[0].jobs[0].processing == 1250


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-02 14:30",
        "2027-03-02T14:30:00",
        "2027/3/2 14:30",
        "02.03.2027 14:30",
        "2 March 2027, 14:30",
        "2-Mar-27 2:30 PM",
        "Tue, Mar 2, 2027 2:30pm",
    ],
)
def test_ways_to_write_a_date(text, tmp_path):
    assert column(tmp_path, "Due", [text], start=START) == [24 * 60 + 8 * 60 + 30]


def test_a_bare_date_is_the_start_of_the_day_for_a_release_and_its_end_for_a_due_date(tmp_path):
    assert column(tmp_path, "Release", ["2027-03-02", "2027-02-01"], start=START) == [18 * 60, 0]
    assert column(tmp_path, "Due", ["2027-03-02", "2027-03-02 00:00"], start=START, answers=["midnight=start"]) == [
        42 * 60,
        18 * 60,
    ]


def test_time_zones(tmp_path):
    cells = ["2027-03-01T06:00Z", "2027-03-01 08:00"]
    assert column(tmp_path, "Due", cells, start="2027-03-01T06:00+01:00") == [60, 120]


def test_the_order_of_day_and_month(tmp_path):
    options = {"start": "2027-03-01", "time_unit": "day"}
    assert column(tmp_path, "Release", ["03/04/2027", "13/03/2027"], **options) == [33, 12]
    assert column(tmp_path, "Release", ["03/04/2027", "03/13/2027"], **options) == [3, 12]
    assert column(tmp_path, "Release", ["03/04/2027"], dates="mdy", **options) == [3]
    assert 'column B ("Release"): in "03/04/2027", does the day' in faults(tmp_path, 1, **options)[0]
    assert read(folder(tmp_path, Settings="Date order,day first\n"), 1, **options)[0].jobs[0].release == 33


def test_dates_need_a_start(tmp_path):
    folder(tmp_path, Jobs="Job,Processing,Due\nA,1,2027-03-02\nB,1,2027-03-03\n")
    (fault,) = faults(tmp_path, 1)
    assert "nothing says when the plan starts" in fault
    folder(tmp_path, Jobs="Job,Processing,Release\nA,1,2027-03-02\nB,1,2027-03-01 08:00\n")
    problem, _ = read(tmp_path, 1, ["--start"])
    assert problem.start == datetime(2027, 3, 1, 8)


def test_numbers_and_times_of_day_among_due_dates(tmp_path):
    folder(tmp_path, Jobs="Job,Processing,Due\nA,1,2027-03-01\nB,1,46450\n")
    problem, notes = read(tmp_path, 1, start=START)
    assert [job.due for job in problem.jobs] == [1080, 4 * 1440 - 360]  # 46450 is 4 March
    assert "read as minutes" in notes
    folder(tmp_path, Jobs="Job,Processing,Due\nA,1,46450\nB,1,12\n")
    assert read(tmp_path, 1, start=START)[1] == ""
    folder(tmp_path, Jobs="Job,Processing,Due\nA,1,14:00\n")
    assert "may be a time of day" in faults(tmp_path, 1, start=START)[0]


def test_columns_by_stage_and_machine(tmp_path):
    folder(
        tmp_path,
        Jobs="Job,FILL,Mix time,line d,Release,Release on Line D\nA,1,2,,,\nB,,,3,5,7\n",
        Machines="Machine,Stage\nLine C,Mix\nLine D,Mix\nF,Fill\n",
    )
    problem, _ = read(tmp_path, answers=["stages=Mix"])
    assert problem.stages == ("Mix", "Fill")
    assert [job.processing for job in problem.jobs] == [{"Mix": 2, "Fill": 1}, {"Line D": 3}]
    assert problem.jobs[1].release == {"Line C": 5, "Line D": 7, "F": 5}
    assert read(folder(tmp_path, Settings='Setting,Value\nStages,"fill, mix"\n'))[0].stages == ("Fill", "Mix")


def test_settings(tmp_path):
    settings = "Setting,Value\nOBJECTIVE,Makespan + 0.5 x total_setup\nSetup rule,After arrival\nTime unit,Hours\n"
    problem, _ = read(folder(tmp_path, Jobs="Job,Processing\nA,1\n", Settings=settings), 1)
    assert problem.objective == {"makespan": 1, "total_setup": 0.5}
    assert (problem.setup_starts, problem.time_unit) == ("after_arrival", "hour")


def test_all_faults_come_in_one_run_with_sheet_row_and_column(tmp_path):
    book = workbook(
        tmp_path / "a.xlsx",
        Jobs=[
            ["Week 9"],
            ["Job", "Family", "Processing", "Due"],
            ["A", "white", "soon"],
            [],
            ["D", "black", -1],
            ["B", "black", "=1+1", "2027-02-30"],
            [None, "white", 1],
            ["C", "green"],
        ],
        Machines=[["Machine", "Speed", "State"], ["M1", 0, "whte"]],
        Changeovers=[[None, "white", "black"], ["white", 0, 5], ["black", 1, 0]],
        Settings=[["Setting", "Value"], ["Start", START], ["Objective", "makespan"], ["Time unit", "week"]],
    )
    expected = {
        'sheet "Settings", row 4, column B ("Value")': '"week" is unknown',
        'sheet "Machines", row 2, column B ("Speed")': "above 0",
        'sheet "Machines", row 2, column C ("State")': 'Did you mean "white"?',
        'sheet "Jobs", row 3, column C ("Processing")': "not a duration",
        'sheet "Jobs", row 5, column C ("Processing")': "negative",
        'sheet "Jobs", row 6, column C ("Processing")': "no stored value",
        'sheet "Jobs", row 6, column D ("Due")': "not in the calendar",
        'sheet "Jobs", row 7, column A ("Job")': "empty",
        'sheet "Jobs", row 8, column B ("Family")': 'no changeovers for "green"',
        'sheet "Jobs", row 8, column C ("Processing")': "no processing time",
    }
    found = dict(fault.split(": ", 1) for fault in faults(book))
    assert found.keys() == expected.keys()
    assert [place for place, words in expected.items() if words not in found[place]] == []


def test_one_bad_column_does_not_bury_the_other_faults(tmp_path):
    rows = "".join(f"{number},-{number}.5\n" for number in range(500))
    found = faults(folder(tmp_path, Jobs=f"Job,Processing\n{rows},1\n"), 1)
    assert len(found) == 22
    assert any("it is empty" in fault for fault in found)
    assert "480 more faults" in found[-1]


@pytest.mark.parametrize(
    ("sheets", "machines", "words"),
    [
        ({"Jobs": "Job,Processing\nA,1\n"}, None, "--machines"),
        ({"Jobs": "Job,Processing\nA,1\n", "Machines": "Machine\nM\n"}, 2, "Leave out --machines"),
        ({"Jobs": "A,1\nB,2\n"}, 1, 'no column "Job"'),
        ({"Jobs": ""}, 1, "is empty"),
        ({"Jobs": "Job,Processing\n"}, 1, "no jobs"),
        ({"Jobs": "Job,Size\nA,1\n"}, 1, "no column holds times"),
        ({"Jobs": "Job,Due,due,M1\nA,1,2,3\n"}, 1, "which column is the due date"),
        ({"Jobs": "Job,Processing,M1\nA,1,2\n"}, 1, "Give one kind"),
        ({"Jobs": "Job,Processing\nA,nan\n"}, 1, "cannot be the time"),
        ({"Jobs": "Job,Processing\nA,1e999\n"}, 1, "too large"),
        ({"Jobs": "Job,Processing\nA,1\n", "Machines": "Machine,Stage\nM,Mix\nN,mix\n"}, None, "Spell it one way"),
        ({"Jobs": "Job,Processing\nA,1\n", "Machines": "Machine,Stage\nM,Mix\nN,\n"}, None, "Give every machine"),
        ({"Jobs": "Job,Processing\nA,1\n", "Settings": "Permutation,yes\n"}, 2, "one machine a stage"),
        ({"Machines": "Machine\nM\n", "Shifts": "Days\n"}, None, 'no sheet or file "Jobs"'),
    ],
)
def test_a_fault_of_the_layout(sheets, machines, words, tmp_path):
    assert words in faults(folder(tmp_path, **sheets), machines)[0]


def test_families_that_differ_only_in_case_are_one(tmp_path):
    folder(tmp_path, Jobs="Job,Family,Processing\nA,white,1\nB,White,1\n")
    assert [job.family for job in read(tmp_path, 1)[0].jobs] == ["white", "white"]
