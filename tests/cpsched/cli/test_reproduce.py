import shutil

import pytest

from tests.support.command import run
from tests.support.papers import INSTANCES

QUICKLY = ("--time-limit", 0.05, "--workers", 1, "--markdown")
AT_LEISURE = ("--time-limit", 60, "--markdown")  # a proof ends these runs


def folder_with(tmp_path, example, listing=None):
    folder = tmp_path / "originals"
    folder.mkdir()
    shutil.copy(INSTANCES / example, folder / "one.json")
    if listing:
        (folder / "best.csv").write_text(listing)
    return folder


def test_rabadi_on_originals(tmp_path):
    # The authors' Partitioning Heuristic also gives 395 on this instance, 1.28% above the optimum of 390.
    folder = folder_with(tmp_path, "rabadi-table-1.json", "file,partitioning,meta_raps\none.json,395,390\n")
    status, out, _ = run("reproduce", "rabadi", "--folder", folder, *AT_LEISURE)
    assert status == 0
    assert "| 2 | 6 | 1.28 (3.70) | - (1.69) | - (1.97) | 0.00 | 1 of 1 |" in out
    assert "| 2 | 6 | 1 | 0.00 | 0.00 | 0.00 |" in out


def test_vallada_against_the_best_of_2011(tmp_path):
    folder = folder_with(tmp_path, "rabadi-table-1.json", "file,best_2011\none.json,400\n")
    last_row = run("reproduce", "vallada", "--folder", folder, "--time-limit", 1).out.splitlines()[-1]
    assert last_row.split()[-2:] == ["-2.50", "-2.50"]  # 390 against 400


def test_ramirez_on_figure_2(tmp_path):
    out = run("reproduce", "ramirez", "--folder", folder_with(tmp_path, "ramirez-figure-2.json"), *AT_LEISURE).out
    assert "| one.json | 427.00 | 381.50 | 381.50 | 11.93 | 11.93 |" in out
    assert "| 22 | 0.00 | 74.14 | 247.00 |" in out  # the paper's Table 3


def test_lopez_on_generated_instances():
    out = run("reproduce", "lopez", "--max-jobs", 15, *QUICKLY).out
    assert out.count("lopez jobs=15") == 6
    assert "| the paper's | 14 | 9 | 5 |" in out  # counted in its Table 1


def test_haddad_varies_the_rate_on_the_same_jobs():
    out = run("reproduce", "haddad", "--max-jobs", 5, "--replicates", 1, *QUICKLY).out
    by_rate = [float(line.split("|")[4]) for line in out.split("Table 3")[1].splitlines()[4:]]
    assert len(by_rate) == 9
    assert by_rate == sorted(by_rate)
    assert "| 34142 | 34142 | 0.00 |" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lopes"], 'Did you mean "lopez"'),
        (["lopez", "--replicates", 0], "replicates: 0 will not do"),
        (["lopez", "--max-jobs", 3], "more than 3 jobs"),
        (["lopez", "--folder", INSTANCES / "absent"], "cannot be listed"),
    ],
)
def test_bad_input(arguments, message):
    status, out, err = run("reproduce", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_names_a_file_of_the_wrong_kind(tmp_path):
    status, _, err = run("reproduce", "rabadi", "--folder", folder_with(tmp_path, "haddad.json"))
    assert status == 2
    assert "one.json: partitioning does not handle deterioration" in err
