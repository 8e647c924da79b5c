"""Replans from a newer export. The press makes one piece a minute, after a setup of 10."""

from datetime import datetime

import pytest

import cpsched
from tests.support.plants import spans


def export(heading="Open qty", start="2027-03-01 06:00", **left):
    rows = [{"Order": name, heading: each, "Pcs/h": 60, "Setup": 10, "Machine": "Press"} for name, each in left.items()]
    return cpsched.Problem.from_tables(rows, start=start, time_unit="minute")


def replanned(today, now, plan=None):
    plan = plan or cpsched.check(export(A=100, B=100), {"Press": ["A", "B"]}).result  # A 10-110, B 120-220
    result = cpsched.replan(today, plan, now=now, change_cost=1, workers=1, on_note=len)
    assert cpsched.check(today, result).ok
    return result


@pytest.mark.parametrize(
    ("left", "now", "expected"),
    [
        ({"A": 70, "B": 100}, 60, {"A": (10, 130), "B": (140, 240)}),
        ({"A": 30, "B": 100}, 300, {"A": (10, 330), "B": (340, 440)}),
        ({"B": 40}, 150, {"B": (120, 190)}),
        ({"A": 30}, 300, {"A": (310, 340)}),  # B was made in between, so the press is set up again
    ],
)
def test_an_open_quantity_is_what_is_left_now(left, now, expected):
    assert spans(replanned(export(**left), now)) == {name: ("Press", *span) for name, span in expected.items()}


def test_the_export_may_start_now_and_be_replanned_again():
    today = export(start="2027-03-01 11:00", A=30, B=100)
    first = replanned(today, datetime(2027, 3, 1, 11))
    assert spans(first) == {"A": ("Press", 0, 30), "B": ("Press", 40, 140)}
    again = replanned(export(start="2027-03-01 11:00", A=5, B=100), 50, first)
    assert spans(again) == {"A": ("Press", 0, 55), "B": ("Press", 65, 165)}


@pytest.mark.parametrize("quantities", [{"Qty": 100, "Qty done": 40}, {"Qty": 100, "Open qty": 60}])
def test_a_quantity_left_is_a_share_of_what_is_open(tmp_path, quantities):
    today = cpsched.Problem.from_tables([{"Order": "A", "Pcs/h": 60, "Machine": "Press"} | quantities])
    (plan := tmp_path / "plan.csv").write_text("Job,Machine,Start,Quantity left\nA,Press,0,30\n")
    assert spans(replanned(today, 50, plan)) == {"A": ("Press", 0, 80)}


def test_an_ordered_quantity_says_nothing_of_progress():
    assert spans(replanned(export("Qty", A=100, B=100), 300)) == {"A": ("Press", 10, 110), "B": ("Press", 120, 220)}
