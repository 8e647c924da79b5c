// On paper: the time in view with all rows, and then the lists in full.

const PAPER = {width: 1040, height: 520, leastRow: 26, tallestRow: 90, families: 40}; // fits A4 and Letter
const MOST_PAGES = 100;
let printsAll = false;

const ROWS_A_PAGE = Math.ceil(rows.length / Math.ceil(rows.length / Math.floor(PAPER.height / PAPER.leastRow)));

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

function offerToPrintAll() {
  const periods = inView.period
    ? ((LAST - FIRST) * unitMs) / inView.period
    : (wayTo(LAST) - wayTo(FIRST)) / lengthInView();
  const what = {[DAY]: "every day", [WEEK]: "every week"}[inView.period] ?? "all";
  const disabled = showsAll() || periods * Math.ceil(rows.length / ROWS_A_PAGE) > MOST_PAGES;
  Object.assign(byId("print-all"), {disabled, textContent: `Print ${what}`});
}

function sheet(period, shown, isFirst) {
  const height = PAPER.height - (plan.conflict ? 40 : 0);
  const frame = new Frame(period.from, period.to, PAPER.width, Math.min(PAPER.tallestRow, height / ROWS_A_PAGE));
  const families = new Set(shown.flatMap(row => within(row.operations, period.from, period.to)).map(op => op.family));
  const named = plan.families.filter(family => families.has(family)).slice(0, PAPER.families);
  return html(
    "section",
    {class: "sheet"},
    html("h2", {}, `${document.title}: ${periodName(period)}`),
    isFirst && [html("p", {}, plan.summary), plan.conflict && html("p", {class: "conflict"}, plan.conflict)],
    drawAxis(frame),
    drawRows(frame, shown),
    html("p", {}, markKeys(), familyKeys(named)),
  );
}

function table(title, headings, lines) {
  const used = headings.map((_, column) => column).filter(column => lines.some(line => line[column]));
  const row = (tag, cells) =>
    html(
      "tr",
      {},
      used.map(column => html(tag, {}, cells[column])),
    );
  const body = html(
    "tbody",
    {},
    lines.map(line => row("td", line)),
  );
  return lines.length > 0 && [html("h3", {}, title), html("table", {}, html("thead", {}, row("th", headings)), body)];
}

function layOutPaper() {
  const sheets = [],
    {operation} = picked;
  picked.operation = null; // it would leave the rest of the page pale
  for (const period of printsAll ? periodsOfThePlan() : [inView]) {
    for (let first = 0; first < rows.length; first += ROWS_A_PAGE) {
      sheets.push(sheet(period, rows.slice(first, first + ROWS_A_PAGE), !sheets.length));
    }
  }
  picked.operation = operation;
  const isShown = op => printsAll || (op.end >= inView.from && op.start <= inView.to);
  const late = job => [job.name, dueOf(job), when(job.steps.at(-1).end), howLong(job.late), inBrief(job), job.why];
  const changed = op => [nameOf(op), when(op.start), op.change];
  const tables = [
    table(
      "Broken rules",
      ["What is wrong"],
      plan.broken.map(rule => [rule.text]),
    ),
    table("Changes", ["Job", "Start", "What changed"], changedOperations.filter(isShown).map(changed)),
    table(
      "Late orders",
      ["Job", "Due", "End", "Late by", "Labels", "Why"],
      lateJobs.filter(job => job.steps.some(isShown)).map(late),
    ),
  ];
  byId("paper").replaceChildren(html("div", {}, sheets, tables));
}

function clearPaper() {
  printsAll = false;
  byId("paper").replaceChildren();
}
