// The rows of the chart, for the screen and for paper.

import {ticksOf} from "./axis.js";
import {number, when} from "./clock.js";
import {STAGE_WIDTH, isInFold} from "./frame.js";
import {drawSigns} from "./marks.js";
import {isLit, moments, picked, valueOf} from "./picked.js";
import {nameOf, pairs, plan, rows, within} from "./plan.js";
import {Drawing, cut, picture, tenth, widthOf} from "./shapes.js";

export function drawRows(frame, shown) {
  const [back, dim, lit, front, gutter] = Array.from({length: 5}, () => new Drawing());
  const [top, bottom] = [frame.lane(shown[0]).first, frame.lane(shown.at(-1)).last];
  const upright = (drawing, kind, time) => drawing.line(kind, frame.x(time), top, frame.x(time), bottom);
  const {major, minor} = ticksOf(frame);
  back.box("outside", 0, frame.x(plan.span[0]), top, bottom);
  back.box("outside", frame.x(plan.span[1]), frame.x(Infinity), top, bottom);
  for (const {time} of minor) if (!isInFold(time)) upright(back, "grid", time);
  for (const {time} of major) upright(back, "divide", time);
  gutter.box("gutter", 0, frame.left, top, bottom);
  for (const row of shown) {
    drawClosedTime(back, frame, row);
    drawRowName(gutter, back, frame, row, row === shown[0]);
    if (row.levels) drawLoad(lit, frame, row);
    else if (row.stock) drawStock(lit, frame, row);
    else drawOperations(dim, lit, frame, row);
  }
  if (picked.operation) drawChosen(front, frame, picked.operation);
  for (const {kind, time} of moments()) upright(front, kind, time);
  const groups = [back.group(), dim.group({class: "dim"}), lit.group({class: "lit"}), front.group(), gutter.group()];
  return picture(frame.width, top, bottom - top, groups);
}

function drawClosedTime(drawing, frame, row) {
  const lane = frame.lane(row);
  for (const {start, end} of within(row.closed, frame.from, frame.to)) {
    drawing.box("closed", frame.x(start), frame.x(end), lane.first, lane.last);
  }
  for (const {start, end} of within(row.overtime, frame.from, frame.to)) {
    drawing.box("overtime", frame.x(start), frame.x(end), lane.first, lane.last);
  }
  for (const op of row.fill === undefined ? [] : within(row.operations, frame.from, frame.to)) {
    for (const {start, end} of op.lane?.[1] === 1 ? pairs(op.work) : [])
      drawing.box("room", frame.x(start), frame.x(end), lane.top, lane.bottom);
  }
  if (row.available > plan.span[0]) {
    drawing.box("unavailable", frame.x(plan.span[0]), frame.x(row.available), lane.top, lane.bottom);
  }
}

function drawRowName(drawing, back, frame, row, isFirstShown) {
  const lane = frame.lane(row),
    hasRoom = frame.rowHeight >= 34 && row.busy !== null;
  const band = plan.bands.find(band => band.first <= row.index && row.index <= band.last);
  const isLast = row.index === (band?.last ?? (plan.bands[0]?.first ?? rows.length) - 1);
  drawing.line(isLast ? "divide" : "grid", isLast ? 0 : STAGE_WIDTH + 8, lane.last - 0.5, frame.left, lane.last - 0.5);
  back.line(isLast ? "divide" : "grid", frame.left, lane.last - 0.5, frame.width, lane.last - 0.5);
  const height = lane.middle - (hasRoom ? 6 : 0);
  if (band && (isFirstShown || band.first === row.index))
    drawing.text("stage", cut(band.stage, STAGE_WIDTH, 13), 10, height);
  drawing.text("row", cut(row.name, frame.left - STAGE_WIDTH - 20, 12), frame.left - 8, height);
  if (hasRoom) drawing.text("share", `${Math.round(100 * row.busy)}% busy`, frame.left - 8, lane.middle + 8);
  if (row === picked.row) drawing.line("chosen", frame.left - 2, lane.top, frame.left - 2, lane.bottom);
}

function drawLoad(drawing, frame, row) {
  const {top, bottom} = frame.lane(row);
  for (const {start, end, units} of within(row.levels, frame.from, frame.to)) {
    const [left, right] = [frame.x(start), frame.x(end)];
    const height = (bottom - top) * Math.min(1, units / row.capacity);
    drawing.box(
      units < row.capacity ? "load" : "full-load",
      left,
      Math.max(right, left + 0.5),
      bottom - height,
      bottom,
    );
    if (row.capacity > 1 && right - left > widthOf(`${units}`) + 3)
      drawing.text("units", `${units}`, (left + right) / 2, bottom - 7);
  }
  for (const {start, end} of within(row.waits, frame.from, frame.to))
    drawing.box("waited", frame.x(start), Math.max(frame.x(end), frame.x(start) + 1), bottom + 1, bottom + 4);
  for (const hold of row.capacity === 1 ? within(row.holds, frame.from, frame.to) : []) {
    const [left, right] = [frame.x(hold.start), frame.x(hold.end)];
    if (right - left >= 3) drawing.box("outline", left, right, top, bottom);
    drawName(drawing, frame, hold.operation, left, right, frame.lane(row));
  }
}

function drawStock(drawing, frame, row) {
  const {top, bottom, middle} = frame.lane(row);
  const [least, most] = [Math.min, Math.max].map(pick => row.stock.reduce((found, {level}) => pick(found, level), 0));
  const y = level => top + ((bottom - top) * (most - level)) / (most - least || 1);
  for (const {start, end, level} of within(row.stock, frame.from, frame.to)) {
    const [left, right] = [Math.max(frame.left, frame.x(start)), Math.min(frame.width, frame.x(end))];
    if (level) drawing.box(level < 0 ? "shortage" : "stock", left, Math.max(right, left + 0.5), y(level), y(0));
    if (right - left > widthOf(number(level)) + 3) drawing.text("units", number(level), (left + right) / 2, middle);
  }
}

function drawOperations(dim, lit, frame, row) {
  const lane = frame.lane(row),
    covered = new Map([
      [dim, -Infinity],
      [lit, -Infinity],
    ]);
  for (const op of row.operations) {
    const drawing = isLit(op) ? lit : dim;
    drawSigns(drawing, frame, op, lane);
    if ((op.leave ?? op.end) < frame.from || op.begin > frame.to) continue;
    // Of many bars within one pixel, one is enough.
    if (frame.x(op.end) <= covered.get(drawing) && !(op.job.late || op.lane || op.leave)) continue;
    covered.set(drawing, Math.max(frame.x(op.end), frame.x(op.start) + 1));
    drawBar(drawing, frame, op, lane);
  }
}

/** The pieces of an activity between its pauses, in pixels. The pauses are drawn. */
function piecesOf(drawing, frame, edges, lane) {
  const pieces = pairs(edges.map(time => frame.x(time)));
  pieces.slice(1).forEach((piece, at) => drawing.line("paused", pieces[at].end, lane.middle, piece.start, lane.middle));
  return pieces;
}

function drawBar(drawing, frame, op, ofRow) {
  const lane = frame.lane(op.row, op.lane),
    {top, bottom} = lane,
    half = Math.min(6, (ofRow.bottom - ofRow.top) / 5);
  for (const {start, end} of piecesOf(drawing, frame, op.setup ?? [], ofRow)) {
    drawing.box("changeover", start, end, ofRow.middle - half, ofRow.middle + half);
    const [left, right] = [Math.max(start, frame.left), Math.min(end, frame.width)];
    if (op.changes && half >= 5 && widthOf(op.changes, 9) + 4 <= right - left)
      drawing.text("changes", op.changes, (left + right) / 2, ofRow.middle);
  }
  const [inset, stripe] = [(bottom - top) / 7, op.lane ? -Math.min(3, (bottom - top) / 3) : 4];
  if (op.leave) drawing.box("blocked", frame.x(op.end), frame.x(op.leave), top + inset, bottom - inset);
  const pieces = piecesOf(drawing, frame, op.work, lane);
  for (const {start, end} of pieces) {
    const right = Math.max(end, start + 1);
    drawing.box((!picked.colouring && op.colour) || valueOf(op).colour, start, right, top, bottom);
    if (end - start >= 3 || op.start === op.end) drawing.box("outline", start, end, top, bottom);
    if (op.job.late) drawing.box("late", start, right, bottom, bottom + stripe);
    if (picked.found?.has(op.job)) drawing.box("found", start, right, top, bottom);
  }
  const room = ({start, end}) => Math.min(end, frame.width) - Math.max(start, frame.left);
  const longest = pieces.reduce((one, other) => (room(other) > room(one) ? other : one));
  drawName(drawing, frame, op, longest.start, longest.end, lane);
}

/** The whole name if it fits, lying or upright; else without what all names begin with; else a part of it. */
function drawName(drawing, frame, op, start, end, lane) {
  const [left, right] = [Math.max(start, frame.left), Math.min(end, frame.width)];
  const [x, width, height] = [(left + right) / 2, right - left - 2, lane.bottom - lane.top - 2];
  if (Math.min(width, height) < 7) return;
  const rest = op.job.name.slice(op.job.name.startsWith(plan.prefix) ? plan.prefix.length : 0),
    room = Math.max(width, height);
  const name =
    [nameOf(op), nameOf(op, rest)].find(name => widthOf(name) <= room) ?? cut(rest, room, 11, /\d$/.test(rest));
  const isUpright = widthOf(name) > width,
    across = isUpright ? width : height;
  const caption = name && across >= 22 ? cut(picked.caption(op), isUpright ? height : width, 10) : "";
  const place = shift => (isUpright ? [x + shift, lane.middle, true] : [x, lane.middle + shift]);
  drawing.text("name", name, ...place(caption ? -5.5 : 0));
  drawing.text("caption", caption, ...place(6));
}

/** Joins the steps of the chosen job, and shows the crews and tools that it holds and where it was before. */
function drawChosen(drawing, frame, chosen) {
  const outline = (kind, row, start, end, part) => {
    const {top, bottom} = frame.lane(row, part);
    drawing.box(kind, frame.x(start), frame.x(end), top, bottom);
  };
  const {steps} = chosen.job;
  for (const op of steps) {
    for (const {start, end} of pairs(op.work)) outline(op === chosen ? "chosen" : "found", op.row, start, end, op.lane);
    const feeds = other => other.step === op.step - 1 && (other.lots?.some(lot => op.lots?.includes(lot)) ?? true);
    for (const {row, end} of steps.filter(feeds)) drawLink(drawing, "link", frame, row, Math.min(end, op.start), op);
    if (op.former?.row) drawFormerPlace(drawing, frame, op, op === chosen);
  }
  for (const row of rows) {
    for (const hold of row.holds ?? [])
      if (hold.operation.job === chosen.job) outline("found", row, hold.start, hold.end);
  }
}

function drawFormerPlace(drawing, frame, op, isNamed) {
  const {row, start, end} = op.former;
  const {top, bottom} = frame.lane(row);
  drawing.box("former", frame.x(start), frame.x(end), top - 2, bottom + 2);
  if (row !== op.row) drawLink(drawing, "former", frame, row, start, op);
  if (!isNamed || end < frame.from || start > frame.to) return;
  const text = `was ${when(start)}`;
  const left = Math.max(frame.left + 2, Math.min(frame.x(start), frame.width - widthOf(text, 13)));
  drawing.text("was", text, left, row.index === rows.length - 1 ? top - 4 : bottom + 5);
}

/** From a moment in a row to the start of an operation, along the gap between two rows. */
function drawLink(drawing, kind, frame, row, time, op) {
  const [from, to] = [frame.lane(row), frame.lane(op.row, op.lane)];
  const gap = op.row.index > row.index ? to.first + 2 : to.last - 2;
  drawing.add(kind, `M${tenth(frame.x(time))} ${from.middle}V${gap}H${tenth(frame.x(op.start))}V${to.middle}`);
}
