"""Awkward values, and the ways in which they get into a sound sample."""

import re

from hypothesis import strategies as st


def _joined(*parts):
    return st.tuples(*(st.sampled_from(part.split("|")) if isinstance(part, str) else part for part in parts)).map(
        "".join
    )


NUMBERS = st.one_of(
    st.integers(-1, 70).map(str),
    st.sampled_from([f"{2**power + step}" for power in (14, 20, 31, 32, 53, 63, 64) for step in (-1, 0)]),
    st.sampled_from(["1e15", "1e-12", "1e308", "1e999", "1e-999", "nan", "inf", "-0", "9999", "2958466", "20270301"]),
    st.sampled_from(["9" * 400, "9" * 5000, "1e99999999", "²", "٣", "½", "1_0", "0x10", "+1", "1/0", "5%", "1,234.5"]),
    st.floats().map(repr),
    st.text("0123456789.,' \xa0-", min_size=1, max_size=9),
)
CLOCKS = _joined("0|6|09|12|22|24|25|100", ":|:|.|h|", "00|30|59|60|5|", "||:00|:61|.5| am| PM|Z|+02:00|-99:00")
DATES = st.one_of(
    _joined("2027|0001|9999|1899|0000|27", "-|/|.", "03|10|2|13|00|Mar", "-|/|.", "28|31|01|29|0"),
    _joined("28|31|1|03", "/|.|-| ", "03|10|12|13|Mar|März", "/|.|-| ", "2027|27|9999|0001|"),
    st.dates().map(str),
)
DAYS = _joined("Mon|Sun|Fr|sat|Mo|daily|Montag|", "|-|,| to |–|;", "|Fri|Sun|Mon|x")
SHIFTS = _joined(DAYS, " |", CLOCKS, "-| - |–| to ", CLOCKS)
DURATIONS = _joined(NUMBERS, "| ", "s|min|h|d|days|weeks|h30|:30|:00:00|/h|pcs/min| day, 2:00:00|%")
WORDS = st.sampled_from(
    [
        "",
        "",
        "-",
        "x",
        "yes",
        "no",
        "never",
        "#N/A",
        "=A1",
        "Total",
        "Job",
        "Machine",
        "Stage",
        "Family",
        "Processing",
        "Due",
        "Release",
        "Deadline",
        "After",
        "From",
        "To",
        "On",
        "Setup",
        "Quantity",
        "Rate",
        "Step",
        "Start",
        "End",
        "Setting",
        "Value",
        "Due (h)",
        "Mix",
        "Fill",
        "white",
        "A",
        "A, B",
        "A + 5",
        "mixer-1",
        "makespan",
        "hour",
        "UTC",
        "Europe",
        "../x",
        "\x00",
        "\ufeff",
        "\u202e",
        '"',
        "\n",
        "İ",
        "ß",
        "sep=;",
    ]
)
TEXTS = st.one_of(
    NUMBERS,
    DATES,
    _joined(DATES, " |T", CLOCKS),
    CLOCKS,
    SHIFTS,
    DURATIONS,
    WORDS,
    _joined(WORDS, " |, |;| + |*| then |=|(", st.one_of(WORDS, NUMBERS)),
    st.text(max_size=12),
    st.tuples(st.sampled_from([" ", "1", "a", "(", "1 ", "a,", "1:", "-", "1.", '"']), WORDS).map(
        lambda pair: f"1{pair[0] * 30_000}{pair[1]}"  # for patterns that backtrack
    ),
)
JSON_VALUES = st.recursive(
    st.one_of(
        st.sampled_from([None, True, False, 0, 1, -1, 0.1, 1e-12, 1e-300, 10**9, 10**15, 10**400, "\ud800"]),
        st.integers(0, 2000),
        st.floats(),
        st.floats(0, 1e15),
        TEXTS,
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=3,
)


def some(random):
    """Mostly one edit, since the first fault hides the others."""
    return range(random.choice([1, 1, 1, 2, 2, 4]))


def with_tokens_edited(text, pattern, values, draw, random):
    """Matches of `pattern` are replaced, dropped, doubled, or copied over one another."""
    for _ in some(random):
        if found := list(re.finditer(pattern, text)):
            token, other = random.choice(found), random.choice(found)
            new = draw(values) if random.random() < 0.65 else random.choice(["", token[0] * 2, other[0], other[0]])
            text = text[: token.start()] + new + text[token.end() :]
    return text


def with_bytes_edited(data, draw, random):
    for _ in some(random):
        at = random.randint(0, len(data))
        end, new = at + random.choice([0, 1, 1, 2, 4, 20, len(data)]), draw(st.binary(max_size=4))
        overwritten = random.choice([b"\0", b"\xff", b"\x7f", new[:1]]) * len(data[at:end])
        data = data[:at] + random.choice([new, data[at:end] * 2, overwritten, overwritten]) + data[end:]
    return data


def edit_document(document, draw, random):
    """In place, replaces or drops values anywhere in a JSON document."""
    for _ in some(random):
        if places := list(_places(document)):
            (holder, key), (other, other_key) = random.choice(places), random.choice(places)
            choice = random.random()
            if choice < 0.15:
                del holder[key]
            elif choice < 0.3 and not isinstance(other[other_key], dict | list):
                holder[key] = other[other_key]
            elif choice < 0.65 and type(holder[key]) in (int, float):
                holder[key] = draw(st.sampled_from([0, 1e-12, 1e-5, 1 / 3, 7, 1e6, 1e9, 1e15]) | st.floats(0, 1e15))
            else:
                holder[key] = draw(JSON_VALUES)


def _places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])
