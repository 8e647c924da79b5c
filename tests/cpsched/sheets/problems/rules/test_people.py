"""Operators, their skills and their shifts, as planners write them."""

import pytest

from tests.support.spreadsheets import of_jobs
from tests.support.typed_books import LINES, answered


@pytest.mark.parametrize(
    "sheets",
    [
        {"Operators": "Operator|Machines / Ann|L1, L2 / Bob|L2"},
        {"Operators": "Name|L1|L2 / Ann|x|x / Bob||x"},
        {"Operators": "Operator|Machine / Ann|L1 / Ann|L2 / Bob|L2"},
        {"Operators": "Operator|Skills / Ann|turn, mill / Bob|mill", "Machines": "Machine|Skill / L1|turn / L2|mill"},
    ],
)
def test_any_operator_who_can_run_the_machine_will_do(tmp_path, sheets):
    problem = answered(tmp_path, **{"Jobs": "Job|Minutes / A|5"} | LINES | sheets)
    assert [(each.on, each.skills, each.each) for each in problem.resources] == [
        (("L1", "L2"), ("operator",), 0),
        (("L2",), ("operator",), 0),
    ]
    assert of_jobs(problem, "needs") == [{"operator": 1}]


def test_a_job_that_names_its_operator_needs_no_other(tmp_path):
    sheets = {"Jobs": "Job|Minutes|Operator / A|5|Ann / B|5|", "Operators": "Operator / Ann / Bob"}
    problem = answered(tmp_path, "crews=any", **sheets, **LINES)
    assert of_jobs(problem, "needs") == [{"Ann": 1}, {"operator": 1}]
    assert [each.skills for each in problem.resources] == [("operator",)] * 2


def test_a_person_without_skills_is_not_needed(tmp_path):
    problem = answered(tmp_path, Jobs="Job|Minutes|Skill / A|5|weld", People="Name|Skills / Ann|weld / Bob|", **LINES)
    assert [each.each for each in problem.resources] == [0, 0]


def test_skills_in_a_matrix_and_shifts_in_a_list(tmp_path):
    problem = answered(
        tmp_path,
        Jobs="Job|Minutes|Skill / A|5|welding",
        Operators="Operator|Working hours / Ann|Mon-Fri 06:00-14:00 / Bob|Mon-Fri 14:00-22:00",
        Skills="Operator|Welding|Painting / Ann|x|x / Bob||x",
        **LINES,
    )
    assert [each.skills for each in problem.resources] == [("Welding", "Painting"), ("Painting",)]
    assert (of_jobs(problem, "needs"), [each.on for each in problem.calendars]) == (
        [{"Welding": 1}],
        [("Ann",), ("Bob",)],
    )


def test_letter_case_makes_no_other_group_skill_or_person(tmp_path):
    problem = answered(
        tmp_path,
        Jobs="Job|Minutes|Machine|Skill / A|5|Press|sawing",
        Machines="Machine|Group / L1|Press / L2|PRESS / L3|Press 2",
        Operators="Operator|Skill / Ann|Sawing / Bo|sawing / ann|sewing",
    )
    assert (of_jobs(problem, "processing"), of_jobs(problem, "needs")) == ([{"L1": 5, "L2": 5}], [{"Sawing": 1}])
    assert {each.id: each.skills for each in problem.resources} == {"Ann": ("Sawing", "sewing"), "Bo": ("Sawing",)}
