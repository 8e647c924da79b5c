"""CSV files, cells, workbook markup and plans."""

import csv
import io
import json
import shutil
import zipfile
from xml.sax.saxutils import escape

from hypothesis import strategies as st

import cpsched
from tests.fuzz import edits
from tests.fuzz.harness import ROOT, fuzzer, refusing_or_not, samples

SAVED = ROOT / "tests/releases/1/saved"
WORKBOOKS = samples("*.xlsx", "*.xls", "*.ods")
BOOKS_OF_CSV = [sorted(path.parent.glob("*.csv")) for path in samples("[Jj]obs.csv", "[Oo]rders.csv")]
LONE_CSV = [path for path in samples("*.csv") if path.name not in ("best.csv", "runs.csv")]
OPTIONS = {
    "machines": [1, 3],
    "start": ["2027-03-01 06:00"],
    "time_unit": ["second", "hour", "day"],
    "dates": ["dmy", "mdy"],
    "decimal": ["point", "comma"],
}


def options(random):
    return {name: random.choice(values) for name, values in OPTIONS.items() if random.random() < 0.15}


def rows_of(path):
    text = path.read_text("utf-8-sig", "replace")
    return list(csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.count)))


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def edit_cells(rows, draw, random):
    for _ in edits.some(random):
        row, other = random.choice(rows), random.choice(rows)
        column, choice = random.randint(0, len(row)), random.random()
        if choice < 0.1:
            rows.insert(random.randrange(len(rows)), list(random.choice([row, []])))
        elif choice < 0.25:  # a whole column, since its form is often judged from all its cells
            value = draw(edits.TEXTS)
            for each in rows[1:]:
                each[column : column + 1] = [value]
        else:
            row[column : column + 1] = [random.choice(other) if other and choice < 0.4 else draw(edits.TEXTS)]


@fuzzer
def test_csv_sniffing(folder, draw, random):
    text = as_csv(rows_of(random.choice(LONE_CSV)), delimiter=random.choice(",;\t|"), quoting=random.choice([0, 1]))
    marks = st.sampled_from([",", ";", "\t", '"', "\r", "\n", "\0", "sep=;\n", "\ufeff", "\x85", "," * 30_000])
    text = edits.with_tokens_edited(text, r'[,;\t|"\r\n]|^', marks, draw, random)
    data = text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]), "replace")
    path = folder / random.choice(["input.csv", "input.txt"])
    path.write_bytes(edits.with_bytes_edited(data, draw, random) if random.random() < 0.3 else data)
    with refusing_or_not():
        cpsched.read(path, **{"machines": 2} | options(random))


def test_long_runs_of_spaces_in_a_heading_and_between_machines(tmp_path):
    spaces, found = " " * 10**5, []
    (tmp_path / "jobs.csv").write_text(f"Job,x{spaces}y\nA,1\n")
    (tmp_path / "orders.csv").write_text(f"Job,Time,Machine\nA,1,M{spaces}1 or M3\n")
    with refusing_or_not():
        cpsched.read(tmp_path / "jobs.csv")
    with refusing_or_not():
        found += cpsched.read(tmp_path / "orders.csv", machines=3).jobs[0].processing
    assert found == ["M1", "M3"]


@fuzzer
def test_cells_with_dates_durations_and_shifts(folder, draw, random):
    files = random.choice(BOOKS_OF_CSV) if random.random() < 0.8 else [random.choice(LONE_CSV)]
    book = {path.name: rows_of(path) for path in files}
    edit_cells(book[random.choice(files).name], draw, random)
    shutil.rmtree(folder / "input", ignore_errors=True)
    (folder / "input").mkdir()
    for name, rows in book.items():
        (folder / "input" / name).write_text(as_csv(rows), "utf-8")
    with refusing_or_not():
        cpsched.read(folder / "input", **({} if files[1:] else {"machines": 2}) | options(random))


def edited_markup(data, draw, random):
    addresses = st.sampled_from(
        ["A0", "XFD1048576", "ZZZZZZZ1", "A1:XFD1048576", "B9:A1", "e", "d", "b", "s", "[h]:mm"]
    )
    pattern, values = random.choice(
        [
            (r'(?<==")[^"]{0,24}(?=")', edits.NUMBERS | addresses),
            (r"(?<=>)[^<]+(?=<)", edits.TEXTS.map(escape)),
            (r"(?<=>)[^<]+(?=<)", edits.NUMBERS),
            (r"<(c|row|v|table:table-cell)\b[^>]*>.*?</\1>|<[^>]*/>| [\w:-]+=\"[^\"]*\"", st.just("")),
        ]
    )
    return edits.with_tokens_edited(data.decode(), pattern, values, draw, random).encode()


def edited_workbook(source, draw, random):
    if not zipfile.is_zipfile(source) or random.random() < 0.05:
        return edits.with_bytes_edited(source.read_bytes(), draw, random)
    with zipfile.ZipFile(source) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    read = ("sheet", "workbook", "sharedStrings", "xl/styles", "content.xml")
    name = random.choice([name for name in parts if any(word in name for word in read)])
    if random.random() < 0.03:
        del parts[name]
    else:
        edit = edits.with_bytes_edited if name.endswith(".bin") or random.random() < 0.05 else edited_markup
        parts[name] = edit(parts[name], draw, random)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return content.getvalue()


@fuzzer
def test_workbook_markup(folder, draw, random):
    suffix = random.choice([".xlsx", ".xlsx", random.choice(sorted({path.suffix for path in WORKBOOKS}))])
    source = random.choice([path for path in WORKBOOKS if path.suffix == suffix])
    path = folder / f"input{suffix}"
    path.write_bytes(edited_workbook(source, draw, random))
    with refusing_or_not():
        cpsched.read(path, **options(random))


@fuzzer
def test_plans(folder, draw, random):
    source = SAVED / random.choice(["plan.csv", "plan.csv", "plan.xlsx", "result.json"])
    path = folder / f"input{source.suffix}"
    if source.suffix == ".xlsx":
        path.write_bytes(edited_workbook(source, draw, random))
    elif source.suffix == ".csv":
        edit_cells(rows := rows_of(source), draw, random)
        path.write_text(as_csv(rows), "utf-8")
    else:
        edits.edit_document(document := json.loads(source.read_text()), draw, random)
        path.write_text(json.dumps(document))
    with refusing_or_not():
        cpsched.check(cpsched.read(SAVED / "problem.json"), path)
