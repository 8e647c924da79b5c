"""A right book with a change that cpsched cannot know gives the same problem or a question, never another."""

import random

import pytest

from cpsched import InputError, read
from tests.support.spreadsheets import typed_folder

SETTINGS = "Setting|Value / Start|2027-03-01 06:00 / Time unit|minute"
BOOKS = {
    "orders": {
        "Orders": "Order|Family|Duration|Setup|Machine|Release|Due|Must finish by|Weight|After|May pause|Mould|"
        "Status / "
        "A 1|light grey|60|5|Big press||2027-03-02||2||no|Cup mould|In progress / "
        "B 2|dark blue|90|7|Old press|2027-03-01 09:00|2027-03-03|2027-03-04|1|A 1|yes|Cup mould|Not started / "
        "C 3|deep red|30||||2027-03-02||3||||Work in progress / D 4|pale pink|45|||||||||Lid mould|Finished",
        "Machines": "Machine|Speed|Available|State|Efficiency / Big press|2||light grey|80% / "
        "Old press|1|2027-03-01 08:00||",
        "Changeovers": "From|To|Time|On / *|*|10| / light grey|dark blue|30|Big press / dark blue|deep red|X|",
        "Shifts": "Machine|Days|From|To|Break / Big press|Monday to Friday|06:00|14:00|10:00-10:30 / "
        "Old press|Saturday and Sunday|06:00|22:00|",
        "Downtime": "Machine|From|To / Old press|2027-03-06 08:00|2027-03-06 11:00",
        "Crews": "Crew|Count|During|On / Day crew|2|setup only|Big press",
        "Settings": SETTINGS,
    },
    "routings": {
        "Orders": "Order|Item|Qty|Finished qty|UoM / 1|cup|20|5|dozen / 2|lid|30||pcs",
        "Routing": "Item|Step|Machine|Setup|Min/pc|Max wait|Valid to / cup|20|Mill|5|2|60| / cup|10|Saw|6|1|| / "
        "lid|10|Saw|7|3||2026-12-31 / lid|10|Mill|8|4||",
        "Products": "Item|Family / cup|deep / lid|flat",
        "Changeovers": "From|deep|flat / deep|0|10 / flat|20|0",
        "Settings": SETTINGS,
    },
    "rates": {
        "Orders": "Order|Item|Qty|Fixed start|Line / 1|cup|21|2027-03-01 10:00|L1 / 2|lid|30||",
        "Rates": "Item|L1 (s/cycle)|L2 (s/cycle)|Cavities|Setup / cup|30|40|4|15 / lid||20|2|10",
        "Predecessors": "Job|After|Lag / 2|1|30",
        "Settings": SETTINGS,
    },
}
UNKNOWN = ["Xyzzy", "Fld_17", "Merkmal", "Attribute 2", "ZZ"]


def outcome(folder, sheets):
    """The problem without its labels, or None for a question."""
    folder.mkdir()
    try:
        document = read(typed_folder(folder, **sheets), on_note=len).to_dict()
    except InputError as error:
        assert error.questions, (str(error), sheets)  # noqa: PT017
        return None
    return document | {"jobs": [job | {"labels": None} for job in document["jobs"]]}


def changed_books(sheets, draw):
    for name, text in sheets.items():
        header, _, rows = text.partition(" / ")
        headings = header.split("|")
        for at in range(len(headings)) if name != "Settings" else ():
            yield sheets | {name: "|".join([*headings[:at], draw.choice(UNKNOWN), *headings[at + 1 :]]) + f" / {rows}"}
        other = header + " / " + "".join(str(draw.randint(1, 2)) if x in "56789" else x for x in rows)
        yield {draw.choice(UNKNOWN) if each == name else each: table for each, table in sheets.items()}
        for title in (draw.choice(UNKNOWN), f"{name} (2)", f"{name} 2", f"Copy of {name}", f"{name} old"):
            yield sheets | {title: other}


@pytest.mark.parametrize("name", BOOKS)
def test_a_renamed_heading_or_another_table_never_gives_another_problem(name, tmp_path):
    right = outcome(tmp_path / "right", BOOKS[name])
    assert right is not None
    changed = enumerate(changed_books(BOOKS[name], random.Random(name)))
    misread = [sheets for at, sheets in changed if outcome(tmp_path / str(at), sheets) not in (None, right)]
    assert [(title, text[:99]) for each in misread for title, text in each.items() - BOOKS[name].items()] == []
