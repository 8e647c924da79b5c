// On paper: the time in view with all rows, and then the lists in full.

import {drawAxis} from "./axis.js";
import {DAY, WEEK, periodAt, unitMs} from "./clock.js";
import {Frame, timeAfter, wayTo} from "./frame.js";
import {LISTS} from "./lists.js";
import {colourKeys, markKeys} from "./marks.js";
import {picked, valueOf} from "./picked.js";
import {HEIGHT, operations, pairs, plan, rows, within} from "./plan.js";
import {drawRows} from "./rows.js";
import {listsOfRow} from "./runlist.js";
import {byId, html} from "./shapes.js";
import {FIRST, LAST, drawSoon, inView, lengthInView, periodName, showsAll} from "./viewport.js";

const PAPER = {width: 1040, height: 520, leastRow: 26, tallestRow: 90, colours: 40}; // fits A4 and Letter
const MOST_PAGES = 100;
let scope = "view"; // or "all", or "row"

const ROWS_A_PAGE = Math.ceil(HEIGHT / Math.ceil(HEIGHT / Math.floor(PAPER.height / PAPER.leastRow)));
const PAGES = []; // the rows of each
for (const row of rows) {
  if (!PAGES.length || row.top + row.height > PAGES.at(-1)[0].top + ROWS_A_PAGE) PAGES.push([]);
  PAGES.at(-1).push(row);
}

/** The whole plan in periods like the one in view, without those in which nothing runs. */
function periodsOfThePlan() {
  const {period} = inView,
    length = lengthInView(),
    periods = [];
  const pieces = operations.flatMap(op => pairs([...(op.setup ?? []), ...op.work]));
  for (let at = 0; ; at++) {
    const [from, to] = period
      ? periodAt(FIRST, period, at)
      : [at, at + 1].map(page => timeAfter(wayTo(FIRST) + page * length));
    if (from >= LAST) return periods;
    if (pieces.some(({start, end}) => start < to && end > from)) periods.push({from, to, period});
  }
}

export function offerToPrintAll() {
  const periods = inView.period
    ? ((LAST - FIRST) * unitMs) / inView.period
    : (wayTo(LAST) - wayTo(FIRST)) / lengthInView();
  const what = {[DAY]: "every day", [WEEK]: "every week"}[inView.period] ?? "all";
  const disabled = showsAll() || periods * PAGES.length > MOST_PAGES;
  Object.assign(byId("print-all"), {disabled, textContent: `Print ${what}`});
}

function sheet(period, shown, isFirst) {
  const height = PAPER.height - (plan.conflict ? 40 : 0);
  const frame = new Frame(period.from, period.to, PAPER.width, Math.min(PAPER.tallestRow, height / ROWS_A_PAGE));
  const values = new Set(shown.flatMap(row => within(row.operations, period.from, period.to)).map(valueOf));
  return html(
    "section",
    {class: "sheet"},
    html("h2", {}, `${document.title}: ${periodName(period)}`),
    isFirst && [html("p", {}, plan.summary), plan.conflict && html("p", {class: "conflict"}, plan.conflict)],
    drawAxis(frame),
    drawRows(frame, shown),
    html("p", {}, markKeys(), colourKeys(drawSoon, value => values.has(value)).slice(0, PAPER.colours)),
  );
}

function table({title, headings, cells}, items) {
  const lines = items.map(item => cells(item));
  const used = headings.map((_, column) => column).filter(column => lines.some(line => line[column]));
  const row = (tag, texts) =>
    html(
      "tr",
      {},
      used.map(column => html(tag, {}, texts[column])),
    );
  const body = html(
    "tbody",
    {},
    lines.map(line => row("td", line)),
  );
  return lines.length > 0 && [html("h3", {}, title), html("table", {}, html("thead", {}, row("th", headings)), body)];
}

function chartOnPaper() {
  const sheets = [];
  const {operation, row, found} = picked;
  Object.assign(picked, {operation: null, row: null, found: null}); // they would leave the rest of the page pale
  for (const period of scope === "all" ? periodsOfThePlan() : [inView]) {
    for (const shown of PAGES) sheets.push(sheet(period, shown, !sheets.length));
  }
  Object.assign(picked, {operation, row, found});
  const isShown = op => scope === "all" || (op.end >= inView.from && op.start <= inView.to);
  return [
    sheets,
    LISTS.map(list =>
      table(
        list,
        list.items.filter(item => list.operations?.(item).some(isShown) ?? true),
      ),
    ),
  ];
}

function rowOnPaper(row) {
  const heading = html("h2", {}, `${row.name}: ${periodName(inView)}`);
  return [heading, html("p", {}, document.title), listsOfRow(row, inView).map(list => table(list, list.items))];
}

export function printOut(what) {
  scope = what;
  print();
}

export function layOutPaper() {
  byId("paper").replaceChildren(html("div", {}, scope === "row" ? rowOnPaper(picked.row) : chartOnPaper()));
}

export function clearPaper() {
  scope = "view";
  byId("paper").replaceChildren();
}
