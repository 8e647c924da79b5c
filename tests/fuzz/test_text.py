"""Benchmark text, JSON, shifts and the options that are parsed."""

import gzip
import json

import pytest
from hypothesis import strategies as st

import cpsched
from cpsched.cli.options import parse_objective
from cpsched.formats.reading import FORMATS
from cpsched.studies.benchmark import read_rows
from cpsched.studies.benchmark.folder import instances_in
from tests.fuzz import edits
from tests.fuzz.harness import ROOT, Hang, fuzzer, refusing_or_not, samples

BENCHMARKS = {
    "vallada": "2 2 1\n2\n0 5 1 6\n0 7 1 8\nSSD\nM0\n0 1\n2 0\nM1\n0 3\n4 0\n",
    "rabadi": "2\n3\n5 6\n7 8\n9 4\n" + "1 2 3\n4 5 6\n7 8 9\n" * 2,
    "hfs": "3 2\n2 1\n5 6\n7 8\n9 4\n",
    "sdst-flowshop": "3 2\n5 6\n7 8\n9 4\n" + "0 2 3\n4 0 6\n7 8 0\n" * 2,
    "rcmax": "3 2\n5 6\n7 8\n9 4\n",
    "jobshop": "2 3\n0 5 1 6 2 7\n2 8 0 9 1 4\n",
    "fjsp": "2 2 1.5\n2 1 1 5 2 1 6 2 7\n1 2 1 8 2 9\n",
}
EVERY_RULE = ROOT / "tests/fuzz/samples/every-rule.json"
DOCUMENTS = [EVERY_RULE] * 40 + samples("mixed-*.json", "everyday-*.json", "further-*.json", "deterioration.json")


def test_the_harness_lets_only_a_refusal_pass(monkeypatch):
    monkeypatch.setattr("tests.fuzz.harness._SECONDS", 0.01)
    with refusing_or_not():
        cpsched.Problem()
    with pytest.raises(KeyError), refusing_or_not():
        raise KeyError
    with pytest.raises(Hang), refusing_or_not():
        sum(1 for _ in iter(int, 1))


@fuzzer
def test_benchmark_text(folder, draw, random):
    format, text = random.choice(list(BENCHMARKS.items()))
    data = edits.with_tokens_edited(text, r"\S+|\n", edits.NUMBERS, draw, random).encode()
    if random.random() < 0.3:
        data = edits.with_bytes_edited(random.choice([text.encode(), gzip.compress(data)]), draw, random)
    (folder / "input.txt").write_bytes(data)
    with refusing_or_not():
        cpsched.read(folder / "input.txt", random.choice([None, None, format, random.choice(FORMATS)]))


@fuzzer
def test_json_text(folder, draw, random):
    marks = st.sampled_from(['"', "\\", "[" * 3000, "}", ",", "NaN", "\\ud800", "/*"]) | edits.NUMBERS
    text = edits.with_tokens_edited(random.choice(DOCUMENTS).read_text(), r"\w+|\S", marks, draw, random)
    (folder / "input.json").write_bytes(text.encode(random.choice(["utf-8", "utf-8", "utf-16", "utf-16-le"])))
    with refusing_or_not():
        cpsched.read(folder / "input.json")


@fuzzer
def test_a_document_that_is_taken_can_be_saved_and_read_again(folder, draw, random):
    document, problem = json.loads(random.choice(DOCUMENTS).read_text()), None
    edits.edit_document(document, draw, random)
    (folder / "input.json").write_text(json.dumps(document))
    with refusing_or_not():
        problem = cpsched.read(folder / "input.json")
    if problem:
        problem.write(folder / "again.json")
        assert cpsched.read(folder / "again.json").to_dict() == problem.to_dict()


@fuzzer
def test_shifts_and_dates(folder, draw, random):
    moments = st.datetimes().map(str) | edits.DATES | st.sampled_from(["2027-03-28T02:30", "2027-10-31T02:30+05:00"])
    sound = st.sampled_from(["Mon-Fri 06:00-22:00", "Sun 01:59-02:01", "Sat,Sun 00:00-00:00", "Fri-Mon 22:00-24:00"])
    document = {
        "version": 1,
        "machines": [{"id": "M"}],
        "jobs": [{"id": "A", "processing": 90, "pauses": random.random() < 0.5}],
        "start": draw(moments),
        "time_unit": random.choice(["second", "minute", "hour", "day"]),
        "time_zone": draw(st.sampled_from([None, "Europe/Berlin", "Pacific/Apia", "America/Nuuk"]) | edits.WORDS),
        "calendars": [{"weekly": [draw(sound | edits.SHIFTS)]}],
    }
    if random.random() < 0.3:
        document["calendars"][0][random.choice(["closed", "extra"])] = [sorted([draw(moments), draw(moments)])]
    (folder / "input.json").write_text(json.dumps(document))
    with refusing_or_not():
        cpsched.read(folder / "input.json")


@fuzzer
def test_objectives_on_the_command_line(folder, draw, random):
    text = random.choice(["makespan=1,total_setup=0.5 then tardy_jobs", '["makespan", {"total_setup": 2}]'])
    text = edits.with_tokens_edited(text, r"[\w.]+|\S", edits.TEXTS, draw, random)
    (folder / "input.txt").write_text(text)
    with refusing_or_not():
        cpsched.Problem.from_arrays([1]).with_objective(parse_objective(text))


def test_a_long_run_of_spaces_is_read_in_linear_time():
    with refusing_or_not():
        assert parse_objective(f"makespan,{' ' * 10**5}then{' ' * 10**5}tardy_jobs") == ["makespan", "tardy_jobs"]


@fuzzer
def test_the_files_of_a_benchmark(folder, draw, random):
    text = random.choice(samples("best.csv", "runs.csv")).read_text()
    (folder / "best.csv").write_text(edits.with_tokens_edited(text, r"[^,\n]+|[,\n]", edits.TEXTS, draw, random))
    for read in (lambda: instances_in(folder), lambda: read_rows(folder / "best.csv")):
        with refusing_or_not():
            read()
