"""The HTML chart in a real browser. tests/support/workshop.py has the plan that most of these show."""

import re

import pytest

from cpsched import Problem, Result, check, replan
from tests.support import works, workshop
from tests.support.browser import chromium
from tests.support.plants import COLOURS, job, plant, steps
from tests.support.workshop import CUSTOMER, PRESS, RUSH


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    """Opens a plan's chart. Whatever the test does then, the page may neither complain nor fetch anything."""
    path = tmp_path / "plan.html"

    def show(result, today="2026-01-01T00:00Z"):
        result.gantt(path)
        script = browser.call("Page.addScriptToEvaluateOnNewDocument", source=f"Date.now = () => +new Date('{today}')")
        browser.open(path)
        browser.call("Page.removeScriptToEvaluateOnNewDocument", **script)
        return browser

    yield show
    assert (browser.complaints, browser.requests) == ([], [path.as_uri()])


def facts(page, place="#details"):
    return dict(zip(page.texts(f"{place} dt"), page.texts(f"{place} dd"), strict=True))


def period(page):
    return page.texts("#period")[0]


def spans(page, kind):
    """The left and right edges of the boxes of a kind."""
    outline = "".join(page.each(f"#rows .{kind}", "node.getAttribute('d')"))
    return [(float(left), float(right)) for left, right in re.findall(r"M(\S+) [^H]+H([^V]+)V", outline)]


def test_names_stay_text(show):
    page = show(workshop.plan())
    assert page.value("document.title") == "</title>$plan"
    assert page.texts("#conflict") == [workshop.CONFLICT]
    assert page.texts("#rows .row") == ["saw", PRESS, "fitter"]
    page.click("#late .entry", RUSH)
    assert page.texts("#details h2") == [RUSH]
    assert (facts(page)["Customer"], facts(page)["Due"]) == (CUSTOMER, "Wed 2027-03-24")
    assert f"{RUSH} [2]" in page.texts("#rows .name")
    assert page.each("img, b b", "1") == []


def test_days_and_weeks_follow_the_plants_clock(show):
    page = show(workshop.plan())
    page.click("#day")
    assert period(page) == "Fri 26 Mar 2027"
    assert spans(page, "changeover")[0][0] == pytest.approx(page.middle("#axis .minor", "08:00")[0], abs=1)
    assert spans(page, "closed")[0][0] == pytest.approx(page.middle("#axis .minor", "14:00")[0], abs=1)
    page.click("#later")
    page.click("#later")
    assert (period(page), page.texts("#axis .minor")[:2]) == ("Sun 28 Mar 2027", ["00:00", "04:00"])
    page.click("#later")
    assert spans(page, "closed")[0][1] == pytest.approx(page.middle("#axis .minor", "06:00")[0], abs=1)
    page.click("#week")
    assert period(page) == "Week 13, from Mon 29 Mar 2027"
    page.click("#earlier")
    assert period(page) == "Week 12, from Mon 22 Mar 2027"


def test_zooming_and_moving_with_the_mouse(show):
    page = show(workshop.plan())
    everything = period(page)
    page.click("#day")
    page.drag(page.middle("#axis .minor", "08:00"), page.middle("#axis .minor", "12:00"))
    assert re.fullmatch(r"Fri 2027-03-26 (07:59|08:0\d) to (11:59|12:0\d)", period(page))
    (nine, _), (ten, _) = (page.middle("#axis .minor", time) for time in ("09:00", "10:00"))
    page.drag((ten, 300), (nine, 300))
    assert page.middle("#axis .minor", "10:00")[0] == pytest.approx(nine, abs=2)
    page.click("#rows", clicks=2)
    assert period(page) == everything


def test_folding_the_weekend_away(show):
    page = show(workshop.plan())
    page.click("#fold")
    (left, right), (start, end) = spans(page, "closed")[0], spans(page, "changeover")[0]
    assert (right - left) / (end - start) == pytest.approx(0.04 * 3780 / 30, rel=0.01)
    page.click("#day")
    page.click("#later")
    assert period(page) == "Mon 29 Mar 2027"


def test_a_click_lights_up_an_orders_steps_and_gives_its_details(show):
    page = show(workshop.plan())
    page.mouse("Moved", *page.middle("#rows .name", "B-200 [1]"))
    assert facts(page, "#tip")["Changeover"] == "30 minutes from red\nFri 2027-03-26 08:00 to 08:30"
    page.click("#rows .name", "B-200 [1]")
    shown = facts(page)
    assert (shown["Step"], shown["End"], shown["Takes"]) == ("1 of 2", "Mon 2027-03-29 07:10", "6 h 40 min")
    assert {"Late by 90 minutes", "Pauses Fri 14:00 to Mon 06:00."} <= set(page.texts("#details p"))
    assert "closed time (63 h)" in page.texts("#why")[0]
    assert len(spans(page, "lit .late")) == 3  # its two steps, one of them in two pieces
    assert len(spans(page, "dim .late")) == 2
    assert page.texts("#axis .flag") == ["now", "due", "deadline"]
    page.click("#details .entry", "2.")
    assert "deadline" in page.texts("#details .conflict")[0]
    page.press("Escape")
    assert page.texts("#details h2") == []


def test_search_by_order_and_by_label(show):
    page = show(workshop.plan())
    page.type("#search", "muller")
    assert page.texts("#details h2") == [RUSH]
    page.type("#search", "ACME")
    assert page.texts("#found .entry b") == ["B-200", "C-300"]
    page.press("Enter")
    page.press("Enter")
    assert page.texts("#details h2") == ["C-300"]
    page.type("#search", "acme blue")
    assert page.texts("#found .entry b") == ["B-200"]
    page.type("#search", "(nothing")
    assert page.texts("#found summary") == ["Found (0)"]


def test_a_replans_changes_and_a_crews_list(show):
    page = show(workshop.plan())
    page.click("#day")
    page.click("#changes .entry")
    assert f"Moves from saw to {PRESS}, after {RUSH}; starts 60 minutes later." in page.texts("#details p")
    assert spans(page, "former")[0][0] == pytest.approx(page.middle("#axis .minor", "08:00")[0], abs=1)
    page.press("ArrowRight")
    assert page.texts("#details h2") == ["B-200"]
    page.click("#rows .row", "fitter")
    assert page.texts("#details .entry small") == ["Mon 2027-03-29 06:40 to 07:10"]
    page.click("#all")
    assert page.texts("#details .entry small")[0] == "Fri 2027-03-26 08:00 to 08:30"


def test_now_is_the_viewers_clock_while_the_plan_runs(show):
    page = show(workshop.plan(), today="2027-03-26T11:00Z")
    page.click("#now")
    assert page.texts("#axis .flag") == ["replanned", "now"]
    line = page.each("#rows .now", "node.getAttribute('d')")[0]
    assert float(line[1:].split()[0]) == pytest.approx(page.middle("#axis .minor", "12:00")[0], abs=1)


def test_printing_every_day(show):
    page = show(workshop.plan())
    assert page.pdf().count(b"/Type /Page\n") == 1
    page.click("#day")
    page.value("void (window.print = () => dispatchEvent(new Event('beforeprint')))")
    page.click("#print-all")
    assert page.texts("#paper h2") == ["</title>$plan: Fri 26 Mar 2027", "</title>$plan: Mon 29 Mar 2027"]
    assert page.texts("#paper h3") == ["Broken rules", "Changes", "Late orders"]


@pytest.fixture(scope="module")
def week():
    """Shifts are 06:00 to 14:00 from Monday 1 March, and the replan is at 07:00 that day.

    On the saw, A ran to Mon 13:00, B to Tue 09:00 and C to Tue 10:00. The new R takes two shifts, and goes before B.
    So B and C are two days later, and so is C's second step. The 30 small orders on the idle lathe stay.
    """
    small = {f"Z-{number}": job({"lathe": 5}, f"F{number}") for number in range(30, 0, -1)}
    fields = {"start": "2027-03-01T06:00", "calendars": [{"weekly": ["Mon-Fri 06:00-14:00"]}], **small}
    fields |= {"A": job({"saw": 420}), "B": job({"saw": 240}), "C": steps(("saw", 60), ("press", 960), due=3000)}
    before = check(plant("saw press lathe", **fields), {"saw": ["A", "B", "C"], "press": ["C"], "lathe": [*small]})
    today = plant("saw press lathe", **fields, R=job({"saw": 960}, deadline=3300), objective="total_setup")
    return replan(today, before.result, 60, workers=1)


def on_screen(page, kind):
    """The spans of a kind that lie wholly within the chart."""
    (_, left), width = spans(page, "gutter")[0], page.value("document.querySelector('#rows svg').width.baseVal.value")
    return [(start, end) for start, end in spans(page, kind) if left <= start and end <= width]


def focus(page):
    return page.value("[document.activeElement.ariaLabel, getComputedStyle(document.activeElement).outlineStyle]")


def test_a_change_shows_both_places_and_the_old_times(show, week):
    page = show(week)
    page.click("#day")
    page.click("#changes .entry")
    assert facts(page)["Was"] == "saw, Mon 2027-03-01 13:00 to Tue 2027-03-02 09:00"
    assert page.texts("#rows .was") == ["was Mon 2027-03-01 13:00"]
    [(start, end)], [(begin, _), (_, finish)] = on_screen(page, "former"), on_screen(page, "chosen")
    assert (end - start, begin - start) == pytest.approx((finish - begin, (finish - begin) * 48 / 20), abs=1)


def test_new_orders_and_moves_in_time_are_marked_and_listed(show, week):
    page = show(week)
    marks = {kind: page.each(f"#rows .{kind}", "node.getAttribute('d')")[0].count("M") for kind in ("new", "shifted")}
    assert (marks, page.texts("#new .entry b")) == ({"new": 1, "shifted": 2}, ["R"])
    assert page.texts("#moved .entry span") == ["96 h later", "48 h later"]  # C now runs over the weekend
    page.click("#moved .entry", "C")
    assert "Keeps its place; starts 48 h later." in page.texts("#details p")


def test_picking_an_order_fits_all_its_steps(show, week):
    page = show(week)
    page.click("#day")
    page.click("#late .entry")
    assert (len(on_screen(page, "found")), len(on_screen(page, "chosen"))) == (1, 3)


def test_a_machines_list_follows_the_day_and_prints(show, week):
    page = show(week)
    page.click("#day")
    page.click("#rows .row", "saw")
    assert page.texts("#details .entry b") == ["A", "R"]
    for _ in range(3):
        page.click("#later")
    assert page.texts("#details .entry b") == ["B", "C [1]"]
    page.value("void (window.print = () => dispatchEvent(new Event('beforeprint')))")
    page.click("#print-list")
    assert (page.texts("#paper h2"), page.texts("#paper td:first-child")) == (["saw: Thu 4 Mar 2027"], ["B", "C [1]"])


def test_a_crew_says_when_it_was_full_and_who_waited(show):
    machines, fitters = [{"id": name, "state": "black"} for name in "LMN"], {"id": "fitters", "capacity": 2, "each": 1}
    problem = plant(
        machines, **dict.fromkeys("ABC", job(1, "white")), setups=COLOURS, resources=[fitters | {"during": "setup"}]
    )
    page = show(check(problem, {"L": ["A"], "M": ["B"], "N": ["C"]}).result)
    page.click("#rows .row", "fitters")
    assert page.texts("#details h3") == ["Waited for it (1)", "All in use (1)", "Operations (3)"]
    assert (page.texts("#details .entry")[0], page.texts("#details .full")) == ("CN (6)0 to 6", ["0 to 6"])


def test_search_keeps_numbers_whole_and_finds_machines(show, week):
    page = show(week)
    for query, found in (("F1", ["Z-1"]), ("2", ["Z-2"]), ("F3", ["Z-3"]), ("press", ["press"])):
        page.type("#search", query)
        assert page.texts("#found .entry b") == found
    assert page.texts("#details h2") == ["press"]
    page.type("#search", "Z-1")
    page.value("void dispatchEvent(new Event('beforeprint'))")
    assert page.each("#paper .dim path, #paper .found", "1") == []


def test_arrows_and_search_keep_the_day_view(show, week):
    page = show(week)
    page.click("#day")
    page.type("#search", "Z-7")
    assert (period(page), page.texts("#details h2")) == ("Mon 1 Mar 2027", ["Z-7"])
    page.type("#search", " ")
    page.click("#rows .name", "A")
    page.press("ArrowRight")
    page.press("ArrowRight")
    assert (period(page), page.texts("#details h2")) == ("Wed 3 Mar 2027", ["B"])


def test_the_keyboard_reaches_the_chart_and_the_machines(show, week):
    page = show(week)
    page.value("document.getElementById('print').focus()")
    page.press("Tab")
    assert focus(page) == ["Gantt chart. The arrow keys go from bar to bar.", "solid"]
    page.press("Tab")
    page.press("ArrowDown")
    assert focus(page) == ["press", "solid"]
    page.press("Enter")
    assert page.texts("#details h2") == ["press"]


def test_the_period_and_the_lists_have_room_on_a_small_screen(show, week):
    page = show(week)
    page.click("#changes .entry")
    assert page.each("#period", "node.scrollWidth <= node.clientWidth") == [True]
    assert page.each("#lists", "node.clientHeight")[0] >= 220


def test_ten_thousand_operations_without_dates(show):
    """Job n runs on machine n mod 50, for ten units from 10 × (n div 50)."""
    machines = [{"id": f"M{number}"} for number in range(50)]
    jobs = [{"id": f"order {number}", "processing": 10} for number in range(10_000)]
    operations = [
        {"job": f"order {n}", "stage": None, "machine": f"M{m}", "setup": 0, "start": 10 * k, "end": 10 * k + 10}
        for m in range(50)
        for k, n in enumerate(range(m, 10_000, 50))
    ]
    figures = {"objective": 2000, "bound": 2000, "gap": 0, "seconds": 0, "metrics": {}}
    result = Result(status="optimal", method="hand", operations=operations, **figures)
    page = show(result.for_problem(Problem(version=1, machines=machines, jobs=jobs)))
    assert page.value("document.querySelectorAll('*').length") < 1000
    page.type("#search", "order 749")
    page.press("Enter")
    assert (facts(page)["Machine"], facts(page)["Start"]) == ("M49", "140")
    assert "order 749" in page.texts("#rows .lit .name")


def test_costs_loads_and_stock(show):
    page = show(works.plan())
    assert page.texts("#costs b") == ["lateness", "jobs left out", "running", "changeovers", "overtime"]
    assert (page.texts("#left-out b"), page.texts("#overtime b")) == ([works.GOLD], ["oven"])
    assert [len(spans(page, kind)) for kind in ("blocked", "overtime", "room", "shortage")] == [2, 1, 2, 1]
    assert page.texts("#rows .changes")[0] == "colour, resin"
    for name in ("pins", "cups [2]"):  # they lie one above the other
        page.click("#rows .name", name)
        assert (page.texts("#details h2"), facts(page)["Load"]) == ([name[:4]], "2, 80% full (8 of 10)")
    page.click("#rows .name", "frames (67)")
    assert facts(page)["Part"] == "67 pieces, lots 1-2 of 3"
    page.click("#shortages .entry")
    assert page.texts("#details .entry span") == ["−10", "−10", "+5", "−10"]
    page.type("#search", "gold")
    assert page.texts("#found .entry span") == ["left out"]


def test_any_attribute_gives_the_colours(show):
    page = show(works.plan())
    assert page.texts("#legend button") == ["blue", "red"]
    page.each("#colouring", "(node.selectedIndex = 1, node.dispatchEvent(new Event('change')))")
    assert page.texts("#legend button") == ["ABS", "PP"]
    page.click("#legend button", "ABS")
    assert sorted(page.texts("#rows .dim .name"))[-2:] == ["pots [1]", "pots [2]"]
    assert "pins" in page.texts("#rows .lit .name")
