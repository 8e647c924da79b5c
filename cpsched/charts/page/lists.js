// The lists beside the chart, and the legend.

const ENTRIES_AT_A_TIME = 100;
const MOST_FAMILIES = 200; // in the legend
const HELP = `Click a bar for its details, or a machine for its list. Drag the chart to move it. To zoom, drag along the
time axis, or hold Ctrl and scroll. Double-click to see everything.`;

/** A line that leads to an operation. */
function entry(op, name, figure, remark) {
  const parts = [name && html("b", {}, name), name && html("span", {}, figure), remark && html("small", {}, remark)];
  return Object.assign(html("button", {class: "entry", onclick: () => op && goTo(op)}, parts), {operation: op});
}

function entries(items, toEntry, first = 0) {
  const next = first + ENTRIES_AT_A_TIME,
    rest = items.length - next;
  const onclick = event => event.currentTarget.replaceWith(...entries(items, toEntry, next));
  const more = rest > 0 ? [html("button", {class: "entry faint", onclick}, `Show more (${number(rest)} left)`)] : [];
  return [...items.slice(first, next).map(item => toEntry(item)), ...more];
}

function list(id, title, items, toEntry) {
  const heading = html("summary", {}, `${title} (${number(items.length)})`);
  return html("details", {id, open: ""}, heading, html("div", {}, entries(items, toEntry)));
}

const inBrief = job => cut(job.labels.filter(Boolean).join(" · "), 500);
const brokenOperation = ({job, text}) => jobs[job]?.steps.find(op => op.broken?.includes(text));

function showLists() {
  const found = job =>
    entry(
      job.steps[0],
      job.name,
      job.late ? `${howLong(job.late)} late` : "",
      inBrief(job) || when(job.steps[0].start),
    );
  const late = job =>
    entry(
      job.steps.at(-1),
      job.name,
      howLong(job.late),
      [`due ${dueOf(job)}`, inBrief(job)].filter(Boolean).join(" · "),
    );
  const lists = picked.found
    ? [list("found", "Found", [...picked.found], found)]
    : [
        plan.broken.length > 0 &&
          list("broken", "Broken rules", plan.broken, rule => entry(brokenOperation(rule), "", "", rule.text)),
        changedOperations.length > 0 &&
          list("changes", "Changes", changedOperations, op => entry(op, nameOf(op), "", op.change)),
        jobs.some(job => job.due !== undefined) && list("late", "Late orders", lateJobs, late),
        html("h3", {class: "faint"}, "How to use the chart"),
        html("p", {class: "faint"}, HELP),
      ];
  byId("lists").replaceChildren(html("div", {}, lists));
}

function sample(draw) {
  const drawing = new Drawing();
  draw(drawing);
  return picture(18, 0, 14, drawing.group());
}

/** The marks that this plan has. */
function markKeys() {
  const box = (top, bottom) => (drawing, kind) => drawing.box(kind, 0, 18, top, bottom);
  const sign = (drawing, kind) => drawing.sign(kind, 9, 7);
  const any = test => operations.some(test);
  const anyLevel = isFull => rows.some(row => row.levels?.some(({units}) => units >= row.capacity === isFull));
  return [
    ["changeover", "changeover", box(4, 10), any(op => op.setup)],
    ["closed", "closed", box(0, 14), rows.some(row => row.closed.length)],
    ["unavailable", "not yet available", box(0, 14), rows.some(row => row.available > FIRST)],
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
    ["fixed", "fixed", sign, any(op => op.isFixed)],
    ["changed", "changed", sign, changedOperations.length],
    ["broken", "breaks a rule", sign, any(op => op.broken)],
    ["load", "partly in use", box(7, 14), anyLevel(false)],
    ["full-load", "all in use", box(0, 14), anyLevel(true)],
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

function familyKeys(families) {
  return (plan.families.some(family => family.name) ? families : []).map(family => {
    const onclick = event => {
      if (!picked.families.delete(family)) picked.families.add(family);
      event.currentTarget.setAttribute("aria-pressed", picked.families.has(family));
      drawSoon();
    };
    const swatch = sample(drawing => [family.colour, "outline"].forEach(kind => drawing.box(kind, 1, 17, 1, 13)));
    return html(
      "button",
      {class: "key", title: "Pick out this family", onclick},
      swatch,
      cut(family.name, 160) || "no family",
    );
  });
}
