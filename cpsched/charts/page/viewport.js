// The part of the plan that is on the screen.

const [FIRST, LAST] = plan.span;
const NARROWEST = Math.max((LAST - FIRST) / 1e6, LAST / 1e10, isDated ? (10 * SECOND) / unitMs : 0);
const scroller = byId("scroller");
const inView = {from: FIRST, to: LAST, period: null}; // the period is DAY or WEEK while one of those is shown

function screenFrame() {
  const rowHeight = Math.max(30, Math.min(96, Math.floor(scroller.clientHeight / rows.length)));
  return new Frame(inView.from, inView.to, Math.max(200, scroller.clientWidth), rowHeight);
}

function periodName({from, to, period}) {
  if (!period || !isDated)
    return fromTo(...[from, to].map(time => (isDated ? roundedToTheClock(time, to - from) : time)));
  const date = time => ["weekday", "day", "month", "year"].map(part => partsOf(wallAt(time) + HOUR)[part]).join(" ");
  return period === DAY ? date(from) : `Week ${weekNumber(wallAt(from) + HOUR)}, from ${date(from)}`;
}

function roundedToTheClock(time, length) {
  return length * unitMs > HOUR ? time - (wallAt(time) % MINUTE) / unitMs : time;
}

function draw() {
  const frame = screenFrame(),
    {scrollTop, clientHeight} = scroller;
  const first = Math.min(rows.length - 1, Math.floor(scrollTop / frame.rowHeight));
  const shown = rows.slice(first, 1 + Math.floor((scrollTop + clientHeight) / frame.rowHeight));
  byId("rows").style.cssText = `height: ${rows.length * frame.rowHeight}px; padding-top: ${first * frame.rowHeight}px`;
  byId("rows").replaceChildren(drawRows(frame, shown.length ? shown : [rows[first]]));
  byId("axis").replaceChildren(drawAxis(frame));
  byId("period").value = periodName(inView);
  const spare = wayTo(LAST) - wayTo(FIRST) - lengthInView(),
    isAll = showsAll() && !inView.period;
  Object.assign(byId("position"), {
    disabled: showsAll(),
    value: spare > 0 ? (wayTo(inView.from) - wayTo(FIRST)) / spare : 0,
  });
  byId("position").style.marginLeft = `${frame.left}px`;
  for (const [id, is] of [
    ["day", inView.period === DAY],
    ["week", inView.period === WEEK],
    ["all", isAll],
  ]) {
    byId(id).setAttribute("aria-pressed", is);
  }
  byId("earlier").disabled = inView.from <= FIRST;
  byId("later").disabled = inView.to >= LAST;
  byId("now").hidden = !moments().some(({kind}) => kind === "now");
  offerToPrintAll();
}

let isDrawingDue = false;

/** For events that come faster than the screen changes. */
function drawSoon() {
  if (isDrawingDue) return;
  isDrawingDue = true;
  requestAnimationFrame(() => {
    isDrawingDue = false;
    draw();
  });
}

const lengthInView = () => wayTo(inView.to) - wayTo(inView.from);

/** Both are measured in way. */
function show(first, length = lengthInView()) {
  length = Math.max(NARROWEST, length);
  const spare = wayTo(LAST) - wayTo(FIRST) - length,
    skipped = Math.max(0, Math.min(first - wayTo(FIRST), spare));
  inView.from = skipped ? timeAfter(wayTo(FIRST) + skipped) : FIRST;
  inView.to = skipped < spare ? timeAfter(wayTo(FIRST) + skipped + length) : LAST;
  inView.period = null;
  drawSoon();
}

const showAll = () => show(0, Infinity);
const showsAll = () => inView.from <= FIRST && inView.to >= LAST;

/** Turning the page skips days that are folded away whole. */
function showPeriod(period, time, later = 0) {
  const [from, to] = periodAt(Math.max(FIRST, Math.min(time, LAST)), period, later),
    fold = foldBefore("start", from);
  if (later && fold?.end >= to) return showPeriod(period, time, later + Math.sign(later));
  if (to > FIRST && from < LAST) Object.assign(inView, {from, to, period});
  drawSoon();
}

function zoom(factor, time = focusTime()) {
  const [first, length] = [wayTo(inView.from), lengthInView()],
    wanted = Math.max(NARROWEST, length * factor);
  const about = time === undefined ? first + length / 2 : wayTo(time);
  show(about - ((about - first) * wanted) / length, wanted);
}

function turnPage(later) {
  if (inView.period) showPeriod(inView.period, inView.from, later);
  else show(wayTo(inView.from) + 0.8 * later * lengthInView());
}

/** What the viewer is most likely looking at. */
function focusTime() {
  const times = [picked.operation?.start, presentTime(), plan.now];
  return times.find(time => typeof time === "number" && inView.from <= time && time <= inView.to);
}

function centreOn(time) {
  if (inView.period) showPeriod(inView.period, time);
  else show(wayTo(time) - lengthInView() / 2);
}

/** Scrolls to an operation, and zooms in if it is too narrow for its name. */
function reveal(op) {
  const frame = screenFrame(),
    lane = frame.lane(op.row);
  const {start, end} = pairs(op.work).reduce((one, other) =>
    other.end - other.start > one.end - one.start ? other : one,
  );
  const needed = Math.min(160, widthOf(nameOf(op)) + 12),
    standsUpright = needed - 10 <= lane.bottom - lane.top;
  if (end > start && (end - start) * frame.scale < (standsUpright ? 12 : needed - 8)) {
    const length = ((end - start) * (frame.width - frame.left)) / needed;
    show(wayTo((start + end) / 2) - length / 2, length);
  } else if (start < inView.from || end > inView.to) {
    centreOn((start + end) / 2);
  }
  if (lane.first < scroller.scrollTop || lane.last > scroller.scrollTop + scroller.clientHeight) {
    scroller.scrollTop = lane.middle - scroller.clientHeight / 2;
  }
}

/** The row, time and operations under the pointer. A narrow bar may be missed by a few pixels. */
function pointedAt(event) {
  const frame = screenFrame(),
    box = byId("rows").getBoundingClientRect(),
    x = event.clientX - box.left;
  const row = rows[Math.floor((event.clientY - box.top) / frame.rowHeight)],
    time = frame.time(x);
  if (!row || x < frame.left) return {row, time, isName: Boolean(row), held: []};
  const near = spans =>
    [0, 3 / frame.scale].map(slack => within(spans, time - slack, time + slack)).find(found => found.length) ?? [];
  const held = near(row.holds ?? []);
  return {row, time, held, operation: held[0]?.operation ?? near(row.operations).at(-1)};
}
