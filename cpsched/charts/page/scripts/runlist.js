// What one machine, crew, tool or material does in a span of time, as tables for the screen and for paper.

import {fromTo, howLong, number, when} from "./clock.js";
import {entry} from "./entries.js";
import {inBrief} from "./lists.js";
import {lengthOf, nameOf} from "./plan.js";
import {html} from "./shapes.js";
import {stepTo} from "./viewport.js";

const overlapping = (spans, {from, to}) =>
  spans.filter(({start, end, begin = start}) => begin < to && (end > from || begin >= from));

/** The spans in which all of a crew's or tool's units are in use. */
function fullSpans(row) {
  const spans = [];
  for (const {start, end} of row.levels.filter(({units}) => units >= row.capacity)) {
    if (spans.at(-1)?.end === start) spans.at(-1).end = end;
    else spans.push({start, end});
  }
  return spans;
}

function machineLists(row, period) {
  const changeover = op =>
    op.setup && `${howLong(lengthOf(op.setup))}, from ${when(op.begin)}${op.changes ? `: ${op.changes}` : ""}`;
  const times = op => fromTo(op.start, op.end) + (op.load ? ` · load ${op.load}` : "");
  const notes = op => [op.change && "Changed.", op.hasShiftedFar && op.shift, ...(op.notes ?? [])];
  return [
    {
      title: "Operations",
      items: overlapping(row.operations, period),
      entry: op => entry(op, nameOf(op), op.family.name, times(op), stepTo),
      headings: ["Load", "Job", "Part", "Family", "Changeover", "Start", "End", "Labels", "Notes"],
      cells: op => [
        op.load,
        nameOf(op),
        op.part,
        op.family.name,
        changeover(op),
        when(op.start),
        when(op.end),
        inBrief(op.job),
        notes(op).filter(Boolean).join(" "),
      ],
    },
  ];
}

function resourceLists(row, period) {
  const ofUses = (title, uses, heading, figure) => ({
    title,
    items: overlapping(uses, period),
    entry: use => {
      const place = [use.operation.row.name, figure(use) && `(${figure(use)})`].filter(Boolean).join(" ");
      return entry(use.operation, nameOf(use.operation), place, fromTo(use.start, use.end), stepTo);
    },
    headings: ["Job", "Machine", heading, "When"],
    cells: use => [nameOf(use.operation), use.operation.row.name, figure(use), fromTo(use.start, use.end)],
  });
  const full = {
    title: "All in use",
    items: row.capacity > 1 ? overlapping(fullSpans(row), period) : [],
    entry: ({start, end}) => html("p", {class: "full"}, fromTo(start, end)),
    headings: ["When"],
    cells: ({start, end}) => [fromTo(start, end)],
  };
  return [
    ofUses("Waited for it", row.waits, "Waited", wait => howLong(wait.time)),
    full,
    ofUses("Operations", row.holds, "Units", hold => hold.units > 1 && `${hold.units}`),
  ];
}

function stockLists(row, period) {
  const what = move => move.job ?? "Delivery";
  const change = move => `${move.change < 0 ? "−" : "+"}${number(Math.abs(move.change))}`;
  return [
    {
      title: "Stock",
      items: overlapping(row.moves, period),
      entry: move => entry(null, what(move), change(move), `${when(move.start)} · leaves ${number(move.level)}`),
      headings: ["When", "For", "Change", "Stock"],
      cells: move => [when(move.start), what(move), change(move), number(move.level)],
    },
  ];
}

/** They are like those of LISTS. */
export function listsOfRow(row, period) {
  return (row.holds ? resourceLists : row.stock ? stockLists : machineLists)(row, period).filter(list => list.items.length);
}
