// The part of the plan that is on the screen.

import {drawAxis, weekNumber} from "./axis.js";
import {
  DAY,
  HOUR,
  MINUTE,
  SECOND,
  WEEK,
  fromTo,
  isDated,
  partsOf,
  periodAt,
  presentTime,
  unitMs,
  wallAt,
} from "./clock.js";
import {Frame, foldBefore, timeAfter, wayTo} from "./frame.js";
import {moments, pick, picked} from "./picked.js";
import {HEIGHT, nameOf, pairs, plan, rows, within} from "./plan.js";
import {drawRows} from "./rows.js";
import {byId, widthOf} from "./shapes.js";

export const FIRST = plan.span[0];
export const LAST = plan.span[1];
const NARROWEST = Math.max((LAST - FIRST) / 1e6, LAST / 1e10, isDated ? (10 * SECOND) / unitMs : 0);
const FIT_MARGIN = 0.1;
export const scroller = byId("scroller");
export const inView = {from: FIRST, to: LAST, period: null}; // the period is DAY or WEEK while one of those is shown

export function screenFrame() {
  const rowHeight = Math.max(30, Math.min(96, Math.floor(scroller.clientHeight / HEIGHT)));
  return new Frame(inView.from, inView.to, Math.max(200, scroller.clientWidth), rowHeight);
}

export function periodName({from, to, period}) {
  if (!period || !isDated)
    return fromTo(...[from, to].map(time => (isDated ? roundedToTheClock(time, to - from) : time)));
  const date = time => ["weekday", "day", "month", "year"].map(part => partsOf(wallAt(time) + HOUR)[part]).join(" ");
  return period === DAY ? date(from) : `Week ${weekNumber(wallAt(from) + HOUR)}, from ${date(from)}`;
}

function roundedToTheClock(time, length) {
  return length * unitMs > HOUR ? time - (wallAt(time) % MINUTE) / unitMs : time;
}

const listeners = [];

export function onDraw(listener) {
  listeners.push(listener);
}

export function draw() {
  const frame = screenFrame(),
    {scrollTop, clientHeight} = scroller;
  const first = frame.rowAt(scrollTop) ?? rows[0];
  const shown = rows.slice(first.index, 1 + (frame.rowAt(scrollTop + clientHeight) ?? first).index);
  byId("rows").style.cssText = `height: ${HEIGHT * frame.rowHeight}px; padding-top: ${frame.lane(first).first}px`;
  byId("rows").replaceChildren(drawRows(frame, shown));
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
  for (const listener of listeners) listener(frame);
}

let isDrawingDue = false;

/** For events that come faster than the screen changes. */
export function drawSoon() {
  if (isDrawingDue) return;
  isDrawingDue = true;
  requestAnimationFrame(() => {
    isDrawingDue = false;
    draw();
  });
}

export const lengthInView = () => wayTo(inView.to) - wayTo(inView.from);

/** Both are measured in way. */
export function show(first, length = lengthInView()) {
  length = Math.max(NARROWEST, length);
  const spare = wayTo(LAST) - wayTo(FIRST) - length,
    skipped = Math.max(0, Math.min(first - wayTo(FIRST), spare));
  inView.from = skipped ? timeAfter(wayTo(FIRST) + skipped) : FIRST;
  inView.to = skipped < spare ? timeAfter(wayTo(FIRST) + skipped + length) : LAST;
  inView.period = null;
  drawSoon();
}

export const showAll = () => show(0, Infinity);
export const showsAll = () => inView.from <= FIRST && inView.to >= LAST;

/** Turning the page skips days that are folded away whole. */
export function showPeriod(period, time, later = 0) {
  const [from, to] = periodAt(Math.max(FIRST, Math.min(time, LAST)), period, later),
    fold = foldBefore("start", from);
  if (later && fold?.end >= to) return showPeriod(period, time, later + Math.sign(later));
  if (to > FIRST && from < LAST) Object.assign(inView, {from, to, period});
  drawSoon();
}

export function zoom(factor, time = focusTime()) {
  const [first, length] = [wayTo(inView.from), lengthInView()],
    wanted = Math.max(NARROWEST, length * factor);
  const about = time === undefined ? first + length / 2 : wayTo(time);
  show(about - ((about - first) * wanted) / length, wanted);
}

export function turnPage(later) {
  if (inView.period) showPeriod(inView.period, inView.from, later);
  else show(wayTo(inView.from) + 0.8 * later * lengthInView());
}

/** What the viewer is most likely looking at. */
export function focusTime() {
  const times = [picked.operation?.start, presentTime(), plan.now];
  return times.find(time => typeof time === "number" && inView.from <= time && time <= inView.to);
}

export function centreOn(time) {
  if (inView.period) showPeriod(inView.period, time);
  else show(wayTo(time) - lengthInView() / 2);
}

/** The most way that may be in view while an operation's name can be read. */
function legibleLength(op) {
  const frame = screenFrame();
  const lane = frame.lane(op.row, op.lane);
  const longest = Math.max(...pairs(op.work).map(({start, end}) => end - start));
  const needed = Math.min(160, widthOf(nameOf(op)) + 12);
  const standsUpright = needed - 10 <= lane.bottom - lane.top;
  if (!longest || longest * frame.scale >= (standsUpright ? 12 : needed - 8)) return lengthInView();
  return (longest * (frame.width - frame.left)) / needed;
}

/** The first of the rows wins if not all fit. */
function scrollToRows(wanted) {
  const frame = screenFrame();
  for (const {first, last} of wanted.map(row => frame.lane(row)).reverse())
    scroller.scrollTop = Math.min(first, Math.max(scroller.scrollTop, last - scroller.clientHeight));
}

/** Brings an operation into view with some other places, each a row and a span. A day or week stays if it can. */
function reveal(op, others = [], keepsPeriod = !others.length) {
  const places = [op, ...others];
  const from = places.reduce((least, place) => Math.min(least, place.start), Infinity);
  const to = places.reduce((most, place) => Math.max(most, place.end), -Infinity);
  if (inView.period && (keepsPeriod || to <= periodAt(from, inView.period)[1])) {
    if (op.start >= inView.to || op.end <= inView.from) showPeriod(inView.period, op.start);
  } else {
    const length = Math.max(legibleLength(op), (1 + 2 * FIT_MARGIN) * (wayTo(to) - wayTo(from)));
    if (length < lengthInView() || from < inView.from || to > inView.to)
      show((wayTo(from) + wayTo(to) - length) / 2, length);
  }
  scrollToRows(places.map(place => place.row));
  drawSoon();
}

/** Picks an operation, and shows it with the place that it had. */
export function goTo(op) {
  pick(op);
  reveal(op, op.former?.row ? [op.former] : []);
}

/** Picks an operation, and keeps the day or week view. */
export function stepTo(op) {
  pick(op);
  reveal(op);
}

/** Picks one step of a job, and shows them all. */
export function goToJob(op, keepsPeriod = false) {
  pick(op);
  reveal(op, op.job.steps, keepsPeriod);
}

export function goToRow(row) {
  pick(null, row);
  scrollToRows([row]);
}

/** The row, time and operations under the pointer. A narrow bar may be missed by a few pixels. */
export function pointedAt(event) {
  const frame = screenFrame(),
    box = byId("rows").getBoundingClientRect(),
    [x, y] = [event.clientX - box.left, event.clientY - box.top];
  const row = frame.rowAt(y),
    time = frame.time(x);
  if (!row || x < frame.left) return {row, time, isName: Boolean(row), held: []};
  const near = spans =>
    [0, 3 / frame.scale].map(slack => within(spans, time - slack, time + slack)).find(found => found.length) ?? [];
  const held = near(row.holds ?? []);
  const distance = op => {
    const {top, bottom} = frame.lane(row, op.lane);
    return Math.max(top - y, y - bottom);
  };
  const nearer = (one, other) => (one && distance(one) < distance(other) ? one : other);
  const nearest = near(row.operations).reduce(nearer, undefined);
  return {row, time, held, operation: held[0]?.operation ?? nearest};
}
