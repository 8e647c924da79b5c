import csv
import gzip
import json
import random
import tracemalloc
from contextlib import suppress
from pathlib import Path

import pytest

from cpsched import InputError, Problem, limits, read
from cpsched.formats import json_text
from cpsched.formats.reading import read_with_format

DATA = Path(__file__).parents[4] / "shared" / "data"
PARALLEL = {
    "version": 1,
    "machines": [{"id": "M1"}, {"id": "M2"}],
    "jobs": [{"id": str(job), "processing": {"M1": 10 * job + 1, "M2": 10 * job + 2}} for job in (1, 2, 3)],
}
STAGED = {
    "version": 1,
    "stages": ["S1", "S2"],
    "machines": [{"id": "S1M1", "stage": "S1"}, {"id": "S2M1", "stage": "S2"}],
    "jobs": [{"id": str(job), "processing": {"S1": 10 * job + 1, "S2": 10 * job + 2}} for job in (1, 2, 3)],
}
FIRST, SECOND = [[0, 1, 2], [3, 0, 4], [5, 6, 0]], [[0, 7, 8], [9, 0, 1], [2, 3, 0]]
TIMES, FIRST_TEXT, SECOND_TEXT = "11 12\n21 22\n31 32\n", "0 1 2\n3 0 4\n5 6 0\n", "0 7 8\n9 0 1\n2 3 0\n"
TEXTS = {
    "json": json.dumps(PARALLEL | {"name": "Größe"}, indent=1, ensure_ascii=False),
    "vallada": f"3 2 1\n2\n0 11 1 12\n1 22 0 21\n0 31 1 32\nSSD\nM0\n{FIRST_TEXT}M1\n{SECOND_TEXT}",
    "rabadi": f"2\n3\n\n{TIMES}\n41 1 2\n3 42 4\n5 6 43\n\n51 7 8\n9 52 1\n2 3 53\n",
    "hfs": f"3\n2\n1 2\n{TIMES}",
    "sdst-flowshop": f"3\n2\n{TIMES}{FIRST_TEXT}{SECOND_TEXT}",
    "rcmax": f"3\n2\n{TIMES}",
    "jobshop": "3 2\n0 11 1 12\n1 21 0 22\n0 31 1 32\n",
    "fjsp": "2 2 1.33\n2 2 1 11 2 12 1 2 13\n1 1 1 21\n",
}


def on_routes(*routes):
    jobs = [{"id": str(at), "route": [{"processing": step} for step in route]} for at, route in enumerate(routes, 1)]
    return PARALLEL | {"jobs": jobs}


MEANINGS = {
    "json": PARALLEL | {"name": "Größe"},
    "vallada": PARALLEL | {"setups": [{"on": ["M1"], "times": FIRST}, {"on": ["M2"], "times": SECOND}]},
    "rabadi": PARALLEL
    | {
        "setups": [
            {"on": ["M1"], "times": FIRST, "initial": [41, 42, 43]},
            {"on": ["M2"], "times": SECOND, "initial": [51, 52, 53]},
        ]
    },
    "hfs": STAGED | {"machines": [*STAGED["machines"], {"id": "S2M2", "stage": "S2"}]},
    "sdst-flowshop": STAGED
    | {"permutation": True, "setups": [{"on": ["S1"], "times": FIRST}, {"on": ["S2"], "times": SECOND}]},
    "rcmax": PARALLEL,
    "jobshop": on_routes([{"M1": 11}, {"M2": 12}], [{"M2": 21}, {"M1": 22}], [{"M1": 31}, {"M2": 32}]),
    "fjsp": on_routes([{"M1": 11, "M2": 12}, {"M2": 13}], [{"M1": 21}]),
}
SAVINGS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16-le": lambda text: text.encode("utf-16-le"),
    "unmarked utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "tabs and blank lines": lambda text: ("\n" + text.replace(" ", "\t").replace("\n", " \n\n")).encode(),
    "one line": lambda text: text.replace("\n", " ").encode(),
    "a word a line": lambda text: "\n".join(text.split()).encode(),
    "gzipped utf-16": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="problem.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("format", TEXTS)
def test_each_format_is_recognised_however_it_was_saved(saved, format, saving):
    path, expected = saved(SAVINGS[saving](TEXTS[format])), Problem.model_validate(MEANINGS[format])
    assert read_with_format(path) == (expected, format)
    assert read(path, format) == expected


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("rabadi", "7\n" + TEXTS["rabadi"]),
        ("vallada", TEXTS["vallada"].replace("\n2\n", "\nmachines: 2\n")),
        ("vallada", TEXTS["vallada"].replace("\n2\n", "\n\n")),
        ("vallada", TEXTS["vallada"].split("M0")[0] + f"M1\n{SECOND_TEXT}M0\n{FIRST_TEXT}"),
        ("jobshop", "3 2\n1 11 2 12\n2 21 1 22\n1 31 2 32\n"),
        ("jobshop", "#+++\n# Three jobs, two machines\n" + TEXTS["jobshop"]),
        ("fjsp", TEXTS["fjsp"].replace(" 1.33", "")),
        ("fjsp", TEXTS["fjsp"].replace("1.33", "2")),
        ("fjsp", TEXTS["fjsp"].replace("1.33", "2").replace("\n", " ")),
        ("fjsp", "2 2\n2 2 0 11 1 12 1 1 13\n1 1 0 21\n"),
        ("rcmax", TEXTS["rcmax"].replace(" ", "\N{NO-BREAK SPACE}")),
    ],
)
def test_variations_that_mean_the_same(saved, format, text):
    assert read(saved(text)) == Problem.model_validate(MEANINGS[format])


def test_the_content_wins_over_the_name(saved):
    assert read_with_format(saved(TEXTS["json"], "problem.csv"))[1] == "json"
    assert read_with_format(saved(TEXTS["hfs"], "problem.json"))[1] == "hfs"
    assert read_with_format(saved("Job\tProcessing\nA\t5\n".encode("utf-16")), machines=1)[1] == "spreadsheet"


def test_diagonals_settle_a_square_file(saved):
    assert read_with_format(saved("2 2\n1 2\n3 4\n0 5\n6 0\n0 7\n8 0"))[1] == "sdst-flowshop"
    assert read_with_format(saved("2 2\n1 2\n3 4\n9 5\n6 9\n9 7\n8 9"))[1] == "rabadi"


def test_a_doubt_is_left_to_the_user(saved):
    path = saved("1\n2\n3 4\n5 6\n")  # one job: a row of machine counts, or two 1 × 1 setup matrices?
    with pytest.raises(InputError, match=r"hfs or sdst-flowshop.*--format"):
        read(path)
    assert len(read(path, "hfs").machines) == 3 + 4


@pytest.mark.parametrize(
    "text",
    [
        f"3\n2\n{TIMES}{FIRST_TEXT}0 7 8\n",  # as many numbers as rabadi with 3 machines and 2 jobs
        "6\n4\n3 3 3 3\n" + "40 77 17 86\n" * 5,  # as many as rcmax
    ],
)
def test_a_cut_off_file_does_not_pass_for_another_format(saved, text):
    with pytest.raises(InputError, match="--format"):
        read(saved(text))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b"\xef\xbb\xbf \r\n", "it is empty"),
        (b"\x89PNG\r\n\x1a\n", "not UTF-8 text"),
        ("hello", "like no known format"),
        ("7", "ends before"),
        ("0 5", "at least one of each"),
        (gzip.compress(TEXTS["hfs"].encode(), mtime=0)[:-9], "gzip data is damaged or cut off"),
        (b"\xef\xbb\xbf" + TEXTS["json"].encode("cp1252"), r"line \d+: this is not UTF-8"),
        (TEXTS["rcmax"].replace("21", "-21"), 'line 4: "-21"'),
        (TEXTS["rcmax"].replace("21", "2.5"), 'line 4: "2.5"'),
        (TEXTS["rcmax"].replace("21", "nan"), 'line 4: "nan"'),
        (TEXTS["rcmax"].replace("21", "9" * 30), 'line 4: "999'),
        ("9" * 5000 + " 2 3", 'line 1: "999'),
        (TEXTS["rcmax"].replace("21", ""), "7 numbers.*rcmax needs 8"),
        (TEXTS["hfs"].replace("1 2\n", "1 0\n", 1), "stage 2 has 0 machines"),
        (TEXTS["vallada"].replace("1 22 0", "1 22 1"), 'job "2", processing'),
        (TEXTS["vallada"].replace("M1", "M0"), 'line 11: "M0" is repeated'),
        (TEXTS["vallada"].split("M1")[0], '"M1" are missing'),
        (TEXTS["vallada"].split("SSD")[0], 'no line "SSD"'),
        (TEXTS["vallada"][:-2], '"M1": 9 numbers are needed, but 8'),
        (TEXTS["jobshop"].replace("0 22", "7 22"), 'job "2", step 2: there is no machine 7'),
        (TEXTS["fjsp"].replace("1 2 13", "1 3 13"), 'job "1", step 2: a machine is repeated or unknown'),
        (TEXTS["fjsp"].replace("1 1 1 21", "1 3 1 21"), 'job "2", step 1: 3 machines'),
        (TEXTS["fjsp"] + "1 1 1 5", "4 numbers follow its last job"),
        (TEXTS["rcmax"].replace("11", "1.5"), 'line 3: "1.5"'),
        (TEXTS["json"][:-9], "ends too early"),
        ('{"version": 1,\n}', "line 1, column 14: .*no comma before"),
        ("{'version': 1}", "straight double quotes"),
        ("{// note\n}", "no comments"),
        ("[1, 2]", "not a problem"),
        ('{"version": 1, "operations": []}', "a result, not a problem"),
        ('{"version": 3}', "not a known problem version"),
        ('{"version": 1' + "0" * 5000 + "}", "thousands of digits"),
        ('{"jobs": [], "jobs": []}', '"jobs" is a duplicate key'),
        (TEXTS["json"].replace('"M2": 22', '"M1": 22'), 'jobs, "2", processing: "M1" is a duplicate key'),
        (TEXTS["json"].replace("22", "NaN"), 'job "2", processing, "M2": nan'),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_fault_is_named_with_its_file_and_place(saved, content, message):
    with pytest.raises(InputError, match=rf"problem\.txt: .*{message}"):
        read(saved(content))


def test_lines_tell_routes_from_a_format_of_the_same_length(saved):
    assert read_with_format(saved("2 4\n1 1 1 5\n1 1 2 6\n"))[1] == "rcmax"
    assert read_with_format(saved("2 5\n1 2 1 5 2 5\n1 1 2 6\n"))[1] == "fjsp"


def random_text(format, draw, jobs=6, machines=4):
    def times(count):
        return [draw.randint(1, 99) for _ in range(count)]

    def pairs(first, count):
        return [each for machine in draw.sample(range(first, first + machines), count) for each in (machine, *times(1))]

    table = [times(machines) for _ in range(jobs)]
    matrices = [times(jobs) for _ in range(jobs * machines)]
    steps = [[each for count in (1, 2, 1) for each in (count, *pairs(1, count))] for _ in range(jobs)]
    rows = {
        "rcmax": table,
        "hfs": [[draw.randint(1, 3) for _ in range(machines)], *table],
        "sdst-flowshop": table + matrices,
        "rabadi": table + matrices,
        "jobshop": [pairs(0, machines) for _ in range(jobs)],
        "fjsp": [[3, *row] for row in steps],
    }[format]
    sizes = [machines, jobs] if format == "rabadi" else [jobs, machines]
    return "".join(" ".join(map(str, row)) + "\n" for row in [sizes, *rows])


@pytest.mark.parametrize("format", ["rcmax", "hfs", "sdst-flowshop", "rabadi", "jobshop", "fjsp"])
def test_no_cut_passes_in_silence(saved, format):
    text = random_text(format, random.Random(format))
    assert read_with_format(saved(text))[1] == format
    for length in range(len(text) - 1):
        notes = []
        with suppress(InputError):
            read(saved(text[:length]), on_note=notes.append)
            assert notes, text[:length]


def test_a_sign_of_a_cut_is_a_warning_unless_notes_are_taken(saved):
    with pytest.warns(UserWarning, match=r"problem\.txt: it ends in 3 with no line break"):
        read(saved(TEXTS["jobshop"][:-2]))
    notes = []
    for format in TEXTS:
        read(saved(TEXTS[format]), "rcmax" if format == "rcmax" else None, on_note=notes.append)
    assert notes == []


@pytest.mark.skipif(not DATA.is_dir(), reason="the benchmark data is not here")
def test_published_routes_equal_their_json():
    texts = list(DATA.glob("rules/*/*.txt"))
    assert texts
    for path in texts:
        assert read(path) == read(path.with_suffix(".json")).model_copy(update={"name": None})


def test_a_code_page_can_be_named(saved):
    assert read(saved(TEXTS["json"].encode("cp1252")), encoding="cp1252").name == "Größe"


def test_bad_arguments(saved, tmp_path):
    path = saved(TEXTS["hfs"])
    for arguments, options, message in [
        ((tmp_path / "problme.txt",), {}, 'no such file. Did you mean "problem.txt"'),
        ((tmp_path, "json"), {}, "it is a folder"),
        ((None,), {}, "not a file name"),
        ((path, "valada"), {}, 'Did you mean "vallada"'),
        ((path,), {"machines": 2}, "--machines is for spreadsheets"),
        ((path,), {"encoding": "klingon"}, "no encoding"),
    ]:
        with pytest.raises(InputError, match=message):
            read(*arguments, **options)


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("rcmax", "999999999 2 1"),
        (None, "999999999 2 1"),
        ("rabadi", "50 5000 1"),
        ("sdst-flowshop", "5000 50 1"),
        ("hfs", "1 1 999999999 5"),
        (None, "5000 50 1\n50\nSSD"),
        (None, "[" * 100_000),
        (None, '{"a":' * 21),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_sizes_are_refused_before_allocating(saved, format, text):
    path = saved(text)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit of"):
            read(path, format)
        assert tracemalloc.get_traced_memory()[1] < 5 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_applies_after_unpacking(saved, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(saved(pack(TEXTS["rcmax"].encode() + b" " * 2**20)))


def test_lists_are_counted_before_they_are_built_but_not_in_names():
    with pytest.raises(InputError, match="11 lists and objects"):
        json_text.parse(json.dumps([[]] * 10), most_containers=10)
    names = ['"' + "[" * 99, "\\", "{" * 99]
    assert json_text.parse(json.dumps(names), most_containers=10) == names


@pytest.mark.parametrize("format", TEXTS)
def test_every_cut_is_refused(saved, format):
    content = TEXTS[format].rstrip().encode()
    for length in range(len(content) - 1):  # only a cut inside the last number cannot be seen
        with pytest.raises(InputError):
            read(saved(content[:length]), format)


@pytest.mark.filterwarnings("ignore::cpsched.formats.cuts.CutOffWarning")
@pytest.mark.parametrize("format", TEXTS)
def test_damage_gives_only_input_errors(saved, format):
    splinters = [
        b"",
        b"0",
        b"-",
        b"9" * 20,
        b"\0",
        b"\xff",
        b"\x1c",
        b"\n",
        b" ",
        b'"',
        b"[",
        b"}",
        b"SSD",
        b"M7",
        b"1e9",
    ]
    draw, refused = random.Random(format), 0
    for _ in range(300):
        content = SAVINGS[draw.choice(["plain"] * 5 + ["utf-16", "gzipped utf-16"])](TEXTS[format])
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(content))
            content = content[:at] + draw.choice(splinters) + content[at + draw.randint(0, 3) :]
        try:
            read(saved(content), draw.choice([None, None, format, draw.choice(list(TEXTS))]))
        except InputError:
            refused += 1
    assert refused > 150


@pytest.mark.skipif(not DATA.is_dir(), reason="the benchmark data is not here")
def test_published_files_are_recognised():
    for listing in DATA.rglob("best.csv"):
        rows = list(csv.DictReader(listing.read_text().splitlines()))
        for row in rows[:: 1 + len(rows) // 4]:
            assert read_with_format(listing.parent / row["file"])[1] == row["format"]
