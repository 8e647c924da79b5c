"""Matrices and lists of changeovers."""

import pytest

from tests.support.spreadsheets import faults, folder, read

JOBS = "Job,Family,Processing\nA,white,1\nB,black,1\nC,red,1\n"
TIMES = {"wb": 1, "wr": 2, "bw": 3, "br": 4, "rw": 5, "rb": 6}


def times(problem, machine=0):
    """The changeovers that take time, by the first letters of the keys; ^ is the start."""
    (table,) = (each for each in problem.setups if each.covers(problem.machines[machine]))
    rows = [*zip(table.keys, table.times, strict=True), *([("^", table.initial)] if table.initial is not None else [])]
    return {
        before[0] + after[0]: time for before, row in rows for after, time in zip(table.keys, row, strict=True) if time
    }


@pytest.mark.parametrize(
    "sheet",
    [
        ",white,black,red\nwhite,0,1,2\nblack,3,0,4\nred,5,6,0\n",
        "From \\ To,red,white,black\nblack,4,3,\nred,-,5,6\nwhite,2,x,1\n",
        "Cleaning times,,,\n,To,,\nFrom, WHITE ,Black,red\nwhite,0,1,2\n\nblack,3,0,4\nRed,5,6,0\n",
        ",white,black,red,Remark\nwhite,0,1,2,rinse\nblack,3,0,4,\nred,5,6,0,\n",
        ",white,black,red,gold\nwhite,0,1,2,\nblack,3,0,4,\nred,5,6,0,\ngold,,,,\n",
        "From,To,Time\nwhite,black,1\nwhite,red,2\nblack,white,3\nblack,red,4\nred,white,5\nred,black,0:06:00\n",
        "Setup time,to,from\n1,*,white\n2,red,white\n3,white,black\n4,*,*\n5,white,red\n6,black,red\n",
    ],
)
def test_layouts_of_one_table(sheet, tmp_path):
    assert times(read(folder(tmp_path, Jobs=JOBS, Setups=sheet), 1)[0]) == TIMES


def test_ids_that_are_numbers_and_lost_their_zeros(tmp_path):
    folder(tmp_path, Jobs="Job,Processing\n01,1\n02,1\n", Changeovers=",2,1\n1,1,0\n2,0,2\n")
    (table,) = read(tmp_path, 1)[0].setups
    assert (table.keys, table.times.tolist()) == (("02", "01"), [[0, 2], [1, 0]])


def test_a_default_covers_neither_the_first_job_nor_one_family(tmp_path):
    folder(tmp_path, Jobs=JOBS + "D,red,1\n", Changeovers="From,To,Time\n*,*,9\n*,white,7\nblack,black,1\n")
    problem, _ = read(tmp_path, 1)
    assert times(problem) == {"wb": 9, "wr": 9, "bw": 7, "br": 9, "rw": 7, "rb": 9, "bb": 1}


def test_the_setup_before_the_first_job(tmp_path):
    folder(tmp_path, Jobs=JOBS, Changeovers="From,To,Time\n*,*,0\n(start),*,4\nInitial,red,5\n")
    assert times(read(tmp_path, 1)[0]) == {"^w": 4, "^b": 4, "^r": 5}


def test_a_machine_wins_over_its_stage_and_a_stage_over_all(tmp_path):
    folder(
        tmp_path,
        Jobs="Job,Family,Processing\nA,white,1\nB,black,1\n",
        Machines="Machine,Stage\nM1,Mix\nM2,Mix\nF,Fill\n",
        Changeovers="From,To,Time,On\nwhite,black,3,m1\n*,*,1,\nwhite,black,2,Mix\n",
    )
    problem, _ = read(tmp_path)
    assert [times(problem, machine) for machine in range(3)] == [{"wb": time, "bw": 1} for time in (3, 2, 1)]


def test_a_sheet_for_each_machine(tmp_path):
    sheets = {"Changeovers M1": ",A,B\nA,,1\nB,2,\n", "setups_m2": ",A,B\nA,,3\nB,4,\n"}
    problem, _ = read(folder(tmp_path, Jobs="Job,Processing\nA,1\nB,1\n", **sheets), 2)
    assert [times(problem, machine) for machine in range(2)] == [{"AB": 1, "BA": 2}, {"AB": 3, "BA": 4}]


def test_a_job_takes_from_its_family_what_it_does_not_state(tmp_path):
    jobs = "Job,Family,Processing\nA,white,1\nB,black,1\nC,black,1\n"
    folder(tmp_path, Jobs=jobs, Changeovers="From,To,Time\nwhite,black,1\nblack,white,2\nC,white,9\n")
    assert times(read(tmp_path, 1)[0]) == {"wb": 1, "bw": 2, "Cw": 9, "wC": 1}


def test_pairs_that_cannot_meet_on_a_machine_may_be_missing(tmp_path):
    jobs = "Job,M1,M2\nA,1,\nB,,1\nC,1,1\n"
    folder(tmp_path, Jobs=jobs, Changeovers="From,To,Time\nA,C,1\nC,A,2\nB,C,3\nC,B,4\n")
    assert times(read(tmp_path, 2)[0]) == {"AC": 1, "CA": 2, "BC": 3, "CB": 4}


def test_a_misspelt_name_behind_a_default_is_pointed_out(tmp_path):
    folder(tmp_path, Jobs=JOBS, Changeovers="From,To,Time\n*,*,5\nblack,whte,50\n")
    assert 'row 3, column B ("To"): no job or family is called "whte"' in read(tmp_path, 1)[1]


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (
            ",white,black,red\nwhite,0,1,2\nblack,3,0,\nred,5,6,0\n",
            'row 3, column D ("red"): the changeover from "black"',
        ),
        (",white,black,red\nwhite,0,1,2\nblack,3,0,?\nred,5,6,0\n", 'row 3, column D ("red"): "?" is not a duration'),
        ("From,To,Time\nwhite,*,1\nblack,*,1\nred,white,1\n", 'from "red" to "black" is missing'),
        ("From,To,Time\n*,*,1\nred,white,1\nred,white,2\n", 'row 4, column C ("Time"): row 3 gives'),
        ("From,To,Time\n*,*,1\nred,*,2\n*,white,3\n", 'from "red" to "white" has two different defaults'),
        ("From,To,Time,On\n*,*,1,M7\n", 'row 2, column D ("On"): there is no machine or stage "M7"'),
        ("From,To\nwhite,red\n", 'no column "Time"'),
        ("To \\ From,*\n*,1\n", "Transpose"),
        ("To be done\n", "neither a list nor a matrix"),
    ],
)
def test_a_fault_is_reported_once(sheet, words, tmp_path):
    (fault,) = faults(folder(tmp_path, Jobs=JOBS, Changeovers=sheet), 1)
    assert words in fault
