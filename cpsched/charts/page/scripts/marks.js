// The signs on the bars, and the legend. A new kind of mark is a line in one of these tables.

import {picked} from "./picked.js";
import {jobs, lateJobs, operations, plan, rows} from "./plan.js";
import {Drawing, byId, cut, filled, html, picture} from "./shapes.js";

const MOST_COLOURS = 200; // in the legend
const SIGN_PITCH = 11;

/** They stand side by side, from an operation's start. */
const SIGNS_AT_START = [
  {kind: "fixed", name: "fixed", has: op => op.isFixed},
  {kind: "new", name: "new", has: op => op.job.isNew},
  {kind: "changed", name: "changed", has: op => op.change},
  {kind: "shifted", name: "moved in time", has: op => op.hasShiftedFar},
];

export function drawSigns(drawing, frame, op, {top}) {
  const sign = (kind, time, shift = 0) =>
    frame.from <= time && time <= frame.to && drawing.sign(kind, frame.x(time) + shift, top - 1);
  const {deadline} = op.job;
  if (deadline !== undefined && op === op.job.steps.at(-1)) {
    const isNear = [op.end, deadline].some(time => frame.from <= time && time <= frame.to);
    if (isNear) drawing.line("slack", frame.x(op.end), top - 2, frame.x(deadline), top - 2);
    sign("deadline", deadline);
  }
  SIGNS_AT_START.filter(({has}) => has(op)).forEach(({kind}, at) => sign(kind, op.start, 3 + at * SIGN_PITCH));
  if (op.broken) sign("broken", (op.work[0] + op.work[1]) / 2);
}

function sample(draw) {
  const drawing = new Drawing();
  draw(drawing);
  return picture(18, 0, 14, drawing.group());
}

/** The marks that this plan has. */
export function markKeys() {
  const box = (top, bottom) => (drawing, kind) => drawing.box(kind, 0, 18, top, bottom);
  const sign = (drawing, kind) => drawing.sign(kind, 9, 7);
  const any = test => operations.some(test);
  const anyLevel = isFull => rows.some(row => row.levels?.some(({units}) => units >= row.capacity === isFull));
  return [
    ["changeover", "changeover", box(4, 10), any(op => op.setup)],
    ["closed", "closed", box(0, 14), rows.some(row => row.closed.length)],
    ["overtime", "overtime", box(0, 14), rows.some(row => row.overtime.length)],
    ["blocked", "blocked", box(3, 11), any(op => op.leave)],
    ["room", "room left in a load", box(1, 13), any(op => op.load)],
    ["unavailable", "not yet available", box(0, 14), rows.some(row => row.available > plan.span[0])],
    [
      "paused",
      "paused",
      (drawing, kind) => drawing.line(kind, 0, 7, 18, 7),
      any(op => op.work.length > 2 || op.setup?.length > 2),
    ],
    [
      "late",
      "late",
      (drawing, kind) => [drawing.box("outline", 1, 17, 1, 9), drawing.box(kind, 1, 17, 9, 13)],
      lateJobs.length,
    ],
    ["deadline", "deadline", sign, jobs.some(job => job.deadline !== undefined)],
    ...SIGNS_AT_START.map(({kind, name, has}) => [kind, name, sign, any(has)]),
    ["former", "former place", box(2, 12), any(op => op.former)],
    ["broken", "breaks a rule", sign, any(op => op.broken)],
    ["load", "partly in use", box(7, 14), anyLevel(false)],
    ["waited", "work waits for it", box(9, 13), rows.some(row => row.waits?.length)],
    ["full-load", "all in use", box(0, 14), anyLevel(true)],
    ["stock", "in stock", box(4, 14), rows.some(row => row.stock)],
    ["shortage", "short", box(4, 14), rows.some(row => row.shortage)],
  ]
    .filter(([, , , isUsed]) => isUsed)
    .map(([kind, name, draw]) =>
      html(
        "span",
        {class: "key"},
        sample(drawing => draw(drawing, kind)),
        name,
      ),
    );
}

/** For the values of the family or attribute that gives the colours. */
export function colourKeys(onChange, isShown = () => true) {
  const {name, values} = plan.colourings[picked.colouring];
  return (values.some(value => value.name) ? values.filter(isShown).slice(0, MOST_COLOURS) : []).map(value => {
    const onclick = event => {
      if (!picked.values.delete(value)) picked.values.add(value);
      event.currentTarget.setAttribute("aria-pressed", picked.values.has(value));
      onChange();
    };
    const swatch = sample(drawing => [value.colour, "outline"].forEach(kind => drawing.box(kind, 1, 17, 1, 13)));
    const text = cut(value.name, 160) || `no ${name}`;
    return html("button", {class: "key", title: `Pick out this ${name}`, onclick}, swatch, text);
  });
}

export function showLegend(onChange) {
  byId("legend").replaceChildren();
  filled(byId("legend"), {}, [markKeys(), colourKeys(onChange)]);
}
