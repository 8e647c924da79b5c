"""Sheets and columns that the user names, and the account that `inspect` gives."""

import re

import pytest

from tests.support.spreadsheets import book, folder, read

EXPORT = "Beleg|Zt|Soll|Weight / 1|2|2027-03-01|900"
MAPPING = """
machines = 1
[sheets]
jobs = "export*"
ignore = "Orders"
[columns]
job = "Beleg"
"processing (h)" = "Zt"
due = "Soll"
ignore = ["Weight"]
[settings]
start = 2027-03-01T06:00:00
objective = ["tardy_jobs", "total_setup"]
"""


def test_a_mapping_file_serves_each_export_and_options_win_over_it(tmp_path):
    folder(tmp_path, **{"export week 9": EXPORT.replace(" / ", "\n"), "Orders": "Order,Time\nold,1"})
    (mapping := tmp_path / "erp.toml").write_text(MAPPING)
    document = read(tmp_path, mapping=mapping)[0].to_dict()
    assert document["jobs"] == [{"id": "1", "processing": 2, "due": 18}]
    assert (document["time_unit"], document["objective"]) == ("hour", ["tardy_jobs", "total_setup"])
    assert read(tmp_path, mapping=mapping, start="2027-03-01 12:00")[0].jobs[0].due == 12


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, 'The columns are "Beleg", "Zt", "Soll", "Weight".'),
        ({"columns": {"job": "Belg"}}, 'there is no column "Belg". Did you mean "Beleg"?'),
        ({"columns": {"dew": "Soll"}}, 'no column can mean "dew"'),
        ({"columns": {"job": 1}}, "is not a name"),
        ({"sheets": {"jobs": "Order"}}, 'Did you mean "Orders.csv"?'),
        ({"sheets": {"pivot": "Orders"}}, 'no sheet can hold "pivot"'),
        ({"mapping": "absent.toml"}, "no such file"),
    ],
)
def test_a_refusal_shows_the_option(options, words, tmp_path):
    with pytest.raises(ValueError, match=re.escape(words)):
        book(tmp_path, 1, options, Orders=EXPORT)


def test_sheets_of_other_names_are_offered_the_roles_that_their_headings_suggest(tmp_path):
    sheets = {
        "Sheet1": "Order|Family|Time / A|w|1 / B|b|1",
        "Sheet2": "Machine|Speed / L1|2",
        "Sheet3": "From|To|Minutes / w|b|1 / b|w|2",
        "Sheet4": "Machine|From|To / L1|2027-03-02|2027-03-03",
        "Customers": "ID|Name / 1|Acme",
    }
    answers = ["machines=Sheet2", "changeovers=Sheet3", "downtime=Sheet4"]
    problem, _ = book(tmp_path, None, {"answers": answers, "start": "2027-03-01"}, **sheets)
    assert (problem.machines[0].speed, problem.setups[0].times.tolist()) == (2, [[0, 1], [2, 0]])
    assert problem.calendars[0].on == ("L1",)
