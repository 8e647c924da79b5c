import sys

import pytest

import cpsched
from cpsched import InputError
from cpsched.cli import main
from cpsched.methods import METHODS
from cpsched.studies.benchmark import Benchmark, Row, read_rows
from cpsched.studies.benchmark.folder import instances_in
from cpsched.studies.benchmark.trial import thinned, watching_memory


def bench(folder, **options):
    return cpsched.bench(folder, **{"methods": "search", "iterations": 1, "workers": 1, **options})


def test_rows_and_summary(folder, pool):
    report = bench(folder, seeds=[0, 1])
    assert [(row.file, row.seed, row.objective, row.distance) for row in report.rows[::2]] == [
        ("a2.json", 0, 10, 0),
        ("a10.json", 0, 30, -0.25),
        ("b.json", 0, 6, None),
    ]
    assert all(row.trace[-1][1] == row.objective and row.first_seconds <= row.seconds for row in report.rows)
    two, three, every = report.summary()
    assert (two.size, two.runs, two.distance, two.worst) == ("2x1", 4, -0.125, 0)
    assert (three.size, three.distance) == ("3x1", None)
    assert (every.size, every.below, every.equal, every.above, every.proofs) == ("all", 2, 2, 0, 6)
    assert report.contradictions() == []


def test_a_rerun_does_only_what_is_missing_or_changed(folder, pool, tmp_path):
    output = tmp_path / "rows.csv"

    def runs(**options):
        pool.runs = 0
        assert bench(folder, output=output, **options).rows
        return pool.runs

    assert [runs(files="a*"), runs(), runs()] == [2, 1, 0]
    assert [runs(seeds=[0, 1]), runs(time_limit=5), runs(iterations=2), runs(fresh=True)] == [3, 3, 3, 3]
    (folder / "b.json").write_text((folder / "a2.json").read_text())
    assert runs() == 1
    assert [row.distance for row in bench(folder, output=output, reference="old").rows] == [0.25, 0.5, None]
    assert pool.runs == 1  # another reference needs no new run


def test_each_row_is_saved_before_ctrl_c(folder, pool, tmp_path):
    def interrupt(row, done, total):
        if done == 2:
            raise KeyboardInterrupt

    report = bench(folder, output=tmp_path / "rows.csv", on_row=interrupt)
    assert report.interrupted
    assert len(report.rows) == 2
    assert read_rows(tmp_path / "rows.csv") == list(report.rows)


def test_bad_files_cost_no_other_run_and_are_tried_again(folder, pool, tmp_path):
    good = (folder / "a2.json").read_text()
    (folder / "a2.json").unlink()
    (folder / "a10.json").write_text('{"version": 1, "jobs": [')
    missing, broken, fine = bench(folder, output=tmp_path / "rows.csv").rows
    assert "cannot be read" in missing.error
    assert "JSON" in broken.error
    assert "a10.json" not in broken.error  # nor the path of its copy
    assert fine.objective == 6
    (folder / "a2.json").write_text(good)
    assert [row.objective for row in bench(folder, output=tmp_path / "rows.csv").rows] == [10, None, 6]
    assert pool.runs == 5


def test_another_objective_is_not_compared_with_best(folder, pool):
    report = bench(folder, objective="weighted_completion", files="a2*", iterations=50)
    assert [(row.objective, row.distance) for row in report.rows] == [(4 + 10, None)]
    assert report.contradictions() == []


def test_a_parameter_reaches_only_the_method_that_has_it(folder, pool):
    name = METHODS["genetic"].parameters[0].name
    value = METHODS["genetic"].parameters[0].default
    rows = bench(folder, methods=["search", "genetic"], params={name: value}, files="b*").rows
    assert [(name in row.options, row.objective) for row in rows] == [(False, 6), (True, 6)]


def test_results_that_contradict_best_csv_are_reported(folder, pool):
    (folder / "best.csv").write_text("file,best,optimal\na2.json,9,no\na10.json,31,yes\nb.json,7,no\n")
    bound, optimum = bench(folder).contradictions()
    assert "bound 10 is above" in bound
    assert "objective 30 is below" in optimum


def test_choice_of_files(folder):
    def names(**options):
        return [instance.path.name for instance in instances_in(folder, **options)]

    assert names(unproven=True) == ["a10.json", "b.json"]
    assert names(sample=1) == ["a10.json"]
    assert names(patterns=["b*", "*2*"]) == ["a2.json", "b.json"]
    (folder / "best.csv").unlink()
    assert names(sample=9) == ["a2.json", "a10.json", "b.json"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "serch"}, 'Did you mean "search"'),
        ({"hint": "serch"}, "hint: there is no method"),
        ({"params": {"heat": 1}}, 'no parameter "heat"'),
        ({"reference": "olde"}, 'Did you mean "old"'),
        ({"files": "z*"}, 'no file matches "z'),
        ({"objective": "makespam"}, 'Did you mean "makespan"'),
        ({"time_limit": -1}, "time_limit"),
        ({"seeds": 3}, "seeds"),
        ({"parallel": 0}, "parallel"),
        ({"sample": 0}, "sample"),
    ],
)
def test_bad_options_are_refused_before_any_run(folder, pool, options, message):
    with pytest.raises(InputError, match=message):
        bench(folder, **options)
    assert pool.runs == 0


@pytest.mark.parametrize("line", ["../other.json,1", "a2.json,many", "a2.json,1\na2.json,2"])
def test_a_bad_line_of_best_csv_is_named(folder, line):
    (folder / "best.csv").write_text(f"file,best\n{line}\n")
    with pytest.raises(InputError, match=r"best.csv, line \d"):
        instances_in(folder)


def test_a_trace_keeps_its_first_and_last_improvement():
    points = [(1 + step / 1000, 5000 - step) for step in range(1001)]
    trace = thinned([*points, (9, 4000)])
    assert (trace[0], trace[-1]) == ((1, 5000), (2, 4000))
    assert len(trace) < 8


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports it")
def test_peak_memory_is_each_runs_own():
    with watching_memory() as large:
        assert bytearray(b"x") * 100_000_000
    with watching_memory() as small:
        pass
    if large.megabytes is None:
        pytest.skip("this kernel cannot restart the count")
    assert large.megabytes - small.megabytes > 80


def test_the_plot_is_the_mean_from_when_every_run_has_a_schedule(monkeypatch):
    common = {"method": "m", "seed": 0, "time_limit": 5, "workers": 1, "seconds": 5}
    rows = (
        Row(file="a", reference=100, trace=((1, 150), (3, 100)), **common),
        Row(file="b", trace=((2, 13), (4, 10)), **common),  # without a reference, its own best counts
    )
    assert "Mean distance above" in Benchmark(rows).plot().html
    monkeypatch.setattr("cpsched.charts.quality_over_time", lambda curves, *_: curves)
    seconds, distances = zip(*Benchmark(rows).plot()["m"], strict=True)
    assert seconds == (2, 3, 4, 5)
    assert distances == pytest.approx([(0.5 + 0.3) / 2, 0.3 / 2, 0, 0])


def test_the_command(folder, pool, tmp_path, monkeypatch, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["bench", str(folder), "--method", "search", "--iterations", "1", *arguments])
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    status, out, _ = run("--plot", "quality.svg")
    assert status == 0
    assert out.splitlines()[-1].split()[:6] == ["all", "search", "3", "-12.50%", "+0.00%", "1/1/0"]
    assert len(read_rows("bench-shops.csv")) == 3
    assert "Mean distance above best" in (tmp_path / "quality.svg").read_text()
    (folder / "[red]c.json").write_text("{")
    status, _, err = run()
    assert status == 1
    assert "3 of 4 runs are already in" in err
    assert '"[red]c.json", search:' in err
    assert run("--plot", "quality.jpg")[0] == run("-o", str(folder / "best.csv"))[0] == 2
