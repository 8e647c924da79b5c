"""Problems from data frames."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

from cpsched import InputError, Problem, read

PAINT_SHOP = Path(__file__).parents[4] / "instances" / "paint-shop"


def test_frames_give_what_their_files_give():
    frames = [pd.read_csv(PAINT_SHOP / f"{name}.csv") for name in ("Jobs", "Machines", "Changeovers", "Settings")]
    assert Problem.from_tables(*frames) == read(PAINT_SHOP)


def test_the_types_of_pandas():
    jobs = pd.DataFrame(
        {
            "Family": pd.Categorical([1, 2]),
            "Processing": pd.to_timedelta(["90min", "26h"]),
            "Due": pd.to_datetime(["2027-03-01", None]),
            "Weight": np.array([0.1, np.nan], np.float32),
            "Release": pd.array([pd.NA, 5], "Int64"),
        },
        index=pd.Index([2**60 + 1, 7], name="Order"),
    )
    matrix = pd.DataFrame([[0, 3], [4, 0]], index=[1, 2], columns=[1, 2])
    settings = {"start": pd.Timestamp("2027-03-01 06:00"), "time_unit": "minute", "objective": {"makespan": 2}}
    document = Problem.from_tables(jobs, 2, matrix, settings, columns={"weight": "Weight"}).to_dict()
    assert document["jobs"] == [
        {"id": "1152921504606846977", "family": "1", "processing": 90, "due": 1080, "weight": 0.1},
        {"id": "7", "family": "2", "processing": 1560, "release": 5},
    ]
    assert document["setups"] == [{"keys": ["1", "2"], "times": [[0, 3], [4, 0]]}]
    assert document["objective"] == {"makespan": 2}


def test_records_and_plain_lists():
    settings = {"Stages": ["Mix", "Fill"], "Permutation": True}
    machines = {"Machine": ["F", "M"], "Stage": ["Fill", "Mix"]}
    assert Problem.from_tables([{"Job": "A", "Processing": 1}], machines, None, settings).stages == ("Mix", "Fill")


def test_faults_name_the_table():
    with pytest.raises(InputError, match=r'table "Jobs", row 3, column B \("Processing"\)'):
        Problem.from_tables([{"Job": "A", "Processing": 1}, {"Job": "B", "Processing": -1}], 1)
    with pytest.raises(InputError, match="is not a table"):
        Problem.from_tables("orders.csv", 1)


COLUMNS = {"Job": ["A", "B"], "Processing": [0.1, 2.5], "Machine": [["M1", "M3"], ["M2"]]}


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame(COLUMNS, schema_overrides={"Processing": pl.Float32}),
        pl.LazyFrame(COLUMNS),
        pd.DataFrame(COLUMNS | {"Machine": list(map(np.array, COLUMNS["Machine"]))}).astype({"Processing": "Float32"}),
        COLUMNS | {"Machine": list(map(set, COLUMNS["Machine"])), "Processing": np.array([0.1, 2.5], np.float32)},
    ],
)
def test_list_cells_and_single_precision(frame):
    assert [job.processing for job in Problem.from_tables(frame, 3).jobs] == [{"M1": 0.1, "M3": 0.1}, {"M2": 2.5}]


def test_the_two_half_past_twos_of_an_autumn_night():
    first = datetime(2027, 10, 31, 2, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    jobs = [{"Job": fold, "Minutes": 1, "Due": first.replace(fold=fold)} for fold in (0, 1)]
    assert [job.due for job in Problem.from_tables(jobs, 1, start=first.replace(hour=0)).jobs] == [120, 180]
