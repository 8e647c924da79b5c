"""What is asked; and that every option which a question offers makes it go."""

import pickle
import re
import shlex
from pathlib import Path

import pytest

from cpsched import InputError, Problem, read
from cpsched.cli.reading import Reading
from tests.support.spreadsheets import questions, typed_folder

LINES = {"Machines": "Machine / L1 / L2"}
PLAIN = {"Jobs": "Job|Duration / A|5 / B|6", **LINES, "Settings": "Start|2027-03-01 06:00"}
COLOURS = {"Jobs": "Job|Family|Duration / A|red|5 / B|blue|6"}
CUPS = {"Jobs": "Job|Item|Qty / A|cup|50 / B|lid|60"}
STEPS = "Job|Step|Machine|Time"

DOUBTS = [
    # Columns and sheets that are not known
    ({"Jobs": "Job|Duration|Wanted / A|5|2027-03-02"}, "Wanted"),
    ({"Jobs": "Job|Duration|Dial-in (min) / A|5|20"}, "Dial-in"),
    ({"Jobs": "Job|Duration|Rush / A|5|yes"}, "Rush"),
    ({"Jobs": "Job|Duration|Shade / A|5|red / B|5|red"}, "Shade"),
    ({"Jobs": "Job|Duration|Feeds / A|5|B / B|5|"}, "Feeds"),
    ({"Jobs": "Job|Duration|Preferred line / A|5|L1"}, "Preferred line"),
    ({"Jobs": "Job|Duration|Route / A|5|L1 > L2"}, "Route"),
    ({"Jobs": "Job|Duration|Due / A|5|soon"}, "cannot be the due date"),
    ({"Jobs": "Job|Duration| / A|5|7"}, "column C"),
    ({"Jobs": 'Job|Duration|$"x" = `y` / A|5|7'}, "column C"),
    ({"Machines": "Machine|Hours per day / L1|16"}, "Hours per day"),
    ({"Machines": "Machine|Down from|Down to / L1|2027-03-02|2027-03-03"}, "Down from"),
    ({"Greasing": "Asset|Date / L1|2027-03-02"}, "Greasing"),
    ({"Sheet2": "2027-03-02 / 2027-03-03"}, "Sheet2"),
    ({"Shifts": "Days|From|To / Mon|6|14", "Shifts (2)": "Days|From|To / Tue|6|14"}, "which holds the shifts"),
    ({"Orders": "Order|Time / C|1"}, "which holds the jobs"),
    ({"Settings": "Objektive|makespan"}, 'Did you mean "Objective"'),
    ({"Calendar": "Date / 2027-03-02"}, "open or closed"),
    # Headings with two meanings
    ({"Jobs": "Job|Duration|Priority / A|5|1"}, "Priority"),
    ({"Jobs": "Job|Duration|Priority / A|5|P1"}, "Priority"),
    ({"Jobs": "Job|Duration|Weight / A|5|250"}, "Weight"),
    ({"Jobs": "Job|Duration|Parent order / A|5| / B|6|A"}, "Parent order"),
    ({"Jobs": "Job|Duration|Finish date / A|5|2027-03-02"}, "Finish date"),
    ({"Jobs": "Job|Duration|Released / A|5|500"}, "Released"),
    ({"Jobs": "Job|Duration|Locked / A|5|yes"}, "Fixed start"),
    ({"Machines": "Machine|Speed / L1|1200"}, "Speed"),
    ({"Machines": "Machine|Availability / L1|85%"}, "Availability"),
    ({"Machines": "Machine|Available / L1|0.85"}, "Available"),
    ({"Machines": "Machine|Capacity / L1|3"}, "Capacity"),
    # Cells with two readings
    ({"Jobs": "Job|Duration|Due / A|5|03/04/2027"}, "03/04/2027"),
    ({"Jobs": "Job|Duration|Due / A|5|03032027 / B|5|03042027"}, "03042027"),
    ({"Jobs": "Job|Duration|Due / A|5|46447", "Settings": "Name|x"}, "46447"),
    ({"Jobs": "Job|Duration|Due date / A|5|202709"}, "202709"),
    ({"Jobs": "Job|Duration|Due / A|5|2027-03-02 / B|5|2027-03-03 00:00"}, "00:00"),
    ({"Jobs": "Job|Duration / A|1.250"}, "1.250"),
    ({"Jobs": "Job|Duration / A|12:30"}, "12:30"),
    ({"Jobs": "Job|L1|L2 / A|5|9999"}, "9999"),
    ({"Jobs": "Job|Duration|L1|L2 / A|5|x| / B|5||"}, "marks no machine"),
    ({"Jobs": "Job|Duration|Status / A|5|On hold / B|5|Open"}, "On hold"),
    ({"Jobs": "Job|Duration / 1|60 / 2|90 / Razem|150"}, "Razem"),
    ({"Jobs": "Job|Qty|UoM|Pcs/h / A|5|Drum|60"}, "Drum"),
    ({"Jobs": "Job|Qty|Pieces per shift / A|5|60"}, "shift"),
    ({"Jobs": "Job|Qty|Rate / A|5|60"}, "no unit"),
    ({"Jobs": "Job|Qty|Cycle time / A|5|60"}, "no unit"),
    ({"Jobs": "Job|Hours|Setup / A|5|30"}, "plain numbers"),
    ({"Machines": "Machine|Status / L1|Running / L2|Down"}, "Down"),
    ({**COLOURS, "Changeovers": "|red|blue / red|0|- / blue|5|0"}, "dash"),
    ({**COLOURS, "Changeovers": "|red|blue / red|0|10000 / blue|5|0"}, "10000"),
    # Two claims to one meaning
    ({"Jobs": "Job|Duration|Ship date|Due / A|1|2027-03-03|2027-03-02"}, "Ship date"),
    ({"Jobs": "Job|Qty|Duration|Min/pc / A|5|30|2"}, "added"),
    ({"Jobs": "Job|Qty|Pcs/h|Min/pc / A|5|30|7"}, "both"),
    ({"Jobs": "Job|Duration|L1|Duration L1 / A||5|6"}, "for the same"),
    ({"Jobs": "Job|Duration|Tranche / A|5|1 / A|6|2"}, "duplicate"),
    ({"Jobs": f"{STEPS}|Operation / A|1|L1|5|cut / A|1|L2|6|sew"}, "alternatives"),
    ({"Jobs": f"{STEPS} / A|1|L1|5 / A|1|L1|6"}, "on one machine"),
    ({"Jobs": f"{STEPS}|Asm / A|1|L1|5|0 / A|1|L2|6|1"}, "sub-assemblies"),
    ({"Operations": f"{STEPS} / A|1|L1|5 / B|1|L2|6"}, "count for no job"),
    ({**COLOURS, "Changeovers": "From|To|Time / *|*|5", "Setups": "From|To|Time / *|*|9"}, "for the same machines"),
    ({**COLOURS, "Changeovers old": "From|To|Time / *|*|5"}, '"old"'),
    ({**COLOURS, "Changeovers": "From|To|Time / *|*|5", "Machines": "Line|Setup / L1|5"}, "other setup times"),
    ({**CUPS, "Rates": "Item|Pcs/h / cup|5 / lid|6", "Products": "Item|Pcs/h / cup|7 / lid|6"}, "says otherwise"),
    ({**CUPS, "Rates": "Item|Line|Pcs/h|Family / cup|L1|5|X / cup|L2|6|Y / lid|L1|6|X"}, "differ"),
    ({**CUPS, "Times": "Item|L1 (min)|L2 (min) / cup|5|6 / lid|6|7"}, "for one piece"),
    ({"Jobs": "Job|Qty|Time / A|600|0.2"}, "each time for"),
    ({"Jobs": "Job|Cut|Sew / A|1|2", "Machines": "Machine|Stage / N|Sew / S|Cut"}, "another order"),
    ({"Crews": "Crew / Ann / Bob"}, "any one of them"),
    # What is lacking
    ({"Jobs": "Job|Duration|Release / A|5|2027-03-02", "Settings": "Name|x"}, "when the plan starts"),
    ({"Jobs": "Beleg|Duration / 4711|5"}, 'no column "Job"'),
    ({"Jobs": "Job|Zt / A|5"}, "no column holds times"),
    ({"Jobs": "Job|N|Pcs/h / A|5|60"}, 'no column "Quantity"'),
    ({"Jobs": "Job|Duration|Cell / A|5|Saw", "Machines": ""}, "What are the machines"),
    ({"Jobs": "Job|cut time|sew time / A|5|6", "Machines": ""}, "What are the machines"),
    ({"Jobs": "Job|M1|M2 / A|5|6", "Machines": ""}, "one of them, or all"),
    ({"Jobs": "Job|Duration|Machine / A|5|Saw"}, "other names"),
    ({"Jobs": "Job|Step|Time|Where / A|1|5|L1 / A|2|5|L2"}, "names no machine"),
    ({"Jobs": "Job|Duration|After / A|5|Z"}, '"Z"'),
    ({"Jobs": "Job|Duration|Pcs/h / A|5|20"}, "no quantities"),
    ({"Jobs": "Job|Kind|Qty / A|cup|5", "Rates": "Item|Pcs/h / cup|5"}, "Where do the jobs have that"),
    ({"Jobs": "Job|Item|Time / A|cup|5 / B|lid|5", "Eligibility": "Item|Machine / cup|L1"}, 'no row for "lid"'),
    ({**COLOURS, "Changeovers": "From|To|Time / red|blue|5"}, "is missing"),
    ({**COLOURS, "Changeovers": "Family|L1|L2 / red|5|6 / blue|7|8"}, "neither a list nor a matrix"),
    ({"Shifts": "Shift|Start|End / Early|06:00|14:00"}, "names no days"),
    ({"Machines": "Machine|Shifts / L1|2"}, "no shift"),
    ({"Outages": "Goes down|Back / 2027-03-02|2027-03-03"}, '"From" and "To"'),
    ({"Moulds": "Mould|Copies / X|2"}, "no job needs a tool"),
]


def as_typed(flags: str) -> dict:
    """The options as the command takes them from a shell."""
    words, given = shlex.split(flags), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag[2:].replace("-", "_")
        given[name] = [*given.get(name, ()), value] if name in ("sheet", "column", "setting") else value
    options = Reading(**given | {"machines": int(given.get("machines", 0)) or None}).options()
    return {name: value for name, value in options.items() if value is not None}


def subject(question):
    """Of the question about other columns, only a line goes with an answer."""
    return question.place, question.text


@pytest.mark.parametrize(("sheets", "words"), DOUBTS, ids=[words for _, words in DOUBTS])
def test_a_doubt_is_asked_and_every_option_offered_settles_it(sheets, words, tmp_path):
    asked = questions(typed_folder(tmp_path, **PLAIN | sheets))
    assert any(words in f"{question.place}: {question.text}" for question in asked), list(map(str, asked))
    for question in asked:
        for answer in question.answers:
            for options in (as_typed(answer.flags), answer.added_to({})):
                try:
                    read(tmp_path, on_note=len, **options)
                except InputError as error:
                    assert subject(question) not in map(subject, error.questions), answer.flags  # noqa: PT017
                    assert not re.search(r": (--column|setting|sheets:|columns:|there is no sheet or)", str(error))  # noqa: PT017


def test_a_plain_export_raises_no_question(tmp_path):
    headings = (
        "Order|Customer|Customer PO|Item|Item description|Qty|Unit price|Net value (EUR)|Created on|Hours|Line|Info"
    )
    rows = (
        "1|Acme|77|cup|A cup|500|0.20|100|2027-02-01|2|L1|call before noon / 2|Acme|78|lid|A lid|9|1|9|2027-02-02|3|L2|"
    )
    problem = read(
        typed_folder(tmp_path, Export=f"{headings} / {rows}", Customers="ID|Name / 1|Acme"), on_note=pytest.fail
    )
    assert (len(problem.jobs), problem.jobs[0].labels["Info"]) == (2, "call before noon")


def test_one_run_asks_everything_and_an_error_carries_its_questions_to_another_process(tmp_path):
    typed_folder(tmp_path, Jobs="Job|Duration|Prio|Due|Size / A|1.250|1|03/04/2027|7", **LINES)
    with pytest.raises(InputError) as caught:
        read(tmp_path)
    assert len(caught.value.questions) == len(caught.value.faults) == 5
    assert pickle.loads(pickle.dumps(caught.value)).questions == caught.value.questions


def test_answers_serve_data_frames_too():
    jobs, options = [{"Job": "A", "Minutes": 5, "Prio": 1}, {"Job": "B", "Minutes": 5, "Prio": 2}], {}
    for _ in range(2):
        with pytest.raises(InputError) as caught:
            Problem.from_tables(jobs, **options)
        options = caught.value.questions[0].answers[0].added_to(options)
    assert [job.weight for job in Problem.from_tables(jobs, **options).jobs] == [2, 1]


def test_every_column_and_setting_is_in_the_docs():
    from cpsched.sheets.mapping.fields import BY_ROLE
    from cpsched.sheets.mapping.settings import KNOWN

    pages = Path(__file__).parents[4] / "docs" / "reference"
    text = "".join(
        (pages / f"{name}.md").read_text("utf-8") for name in ("spreadsheets", "reading-spreadsheets")
    ).lower()
    names = {field.heading for fields in BY_ROLE.values() for field in fields.values()} | {
        x.label for x in KNOWN.values()
    }
    assert [name for name in sorted(names) if not re.search(f"`{re.escape(name.lower())}[` ]", text)] == []
