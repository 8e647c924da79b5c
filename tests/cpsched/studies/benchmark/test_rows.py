import pytest

from cpsched import InputError
from cpsched.studies.benchmark import Row, read_rows
from cpsched.studies.benchmark.rows import ResultsFile

# Files that release 0.1 wrote must stay readable. Do not update this text.
VERSION_1 = (
    "version,file,method,seed,status,objective,reference,distance,bound,gap,seconds,first_seconds,best_seconds,peak_mb,"
    "jobs,machines,stages,time_limit,workers,options,found_by,proved_by,stopped_by,error,digest,release,trace\n"
    '1,a.txt,auto,0,feasible,110,100,0.1,99,0.1,10.01,0.02,3.5,250.5,50,10,1,10,2,"{""gap"": 0.01}",'
    "search,simple bound,time_limit,,0123456789abcdef,0.1.0,0.02:150 3.5:110\n"
)
ROW = Row(file="b.txt", method="cp", seed=1, time_limit=1.5, workers=1, objective=1 / 3)


def add(path, row):
    results = ResultsFile(path)
    results.prepare()
    results.add(row)


def test_version_1_is_read(tmp_path):
    (tmp_path / "rows.csv").write_text(VERSION_1)
    (row,) = read_rows(tmp_path / "rows.csv")
    assert (row.objective, row.distance, row.jobs, row.options) == (110, 0.1, 50, '{"gap": 0.01}')
    assert row.trace == ((0.02, 150), (3.5, 110))


def test_unknown_columns_are_kept_and_missing_ones_added(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("\ufeffnote,version,file,method,seed,time_limit,workers\r\nmine,1,a.txt,auto,0,10,2\r\n")
    add(path, ROW)
    assert read_rows(path) == [Row(file="a.txt", method="auto", seed=0, time_limit=10, workers=2), ROW]
    assert "\nmine,1,a.txt" in path.read_text()


@pytest.mark.parametrize("cut", [1, 3, 75, 150])
def test_a_row_that_was_cut_short_is_dropped(tmp_path, cut):
    path = tmp_path / "rows.csv"
    path.write_text(VERSION_1 + VERSION_1.splitlines(keepends=True)[1].replace("a.txt", "c.txt")[:-cut])
    add(path, ROW)
    assert [row.file for row in read_rows(path)] == ["a.txt", "b.txt"]


@pytest.mark.parametrize("name", ["=1+1", "'quoted", "-a,b", '@"x"'])
def test_names_come_back_as_they_were_and_are_never_formulas(tmp_path, name):
    path = tmp_path / "rows.csv"
    add(path, Row(file=name, method="m", seed=0, time_limit=1, workers=1, error="two\nlines"))
    assert read_rows(path)[0].file == name
    _, line = path.read_text().splitlines()
    assert line.startswith(("1,'", "1,\"'"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,best\na.txt,1\n", "not a results file"),
        (VERSION_1.replace("\n1,", "\n2,"), "line 2: version .* Upgrade"),
        (VERSION_1.replace(",110,", ",many,"), 'line 2: objective is "many"'),
    ],
)
def test_other_files_are_refused_and_left_alone(tmp_path, text, message):
    (tmp_path / "rows.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        add(tmp_path / "rows.csv", ROW)
    assert (tmp_path / "rows.csv").read_text() == text
