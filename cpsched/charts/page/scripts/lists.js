// The lists beside the chart, and on paper. A new list is an item of LISTS.

import {byHowMuch, counted, dueBy, fromTo, howLong, number, when} from "./clock.js";
import {entries, entry} from "./entries.js";
import {changedOperations, delayOf, jobs, lateJobs, leftOutJobs, movedJobs, nameOf, newJobs, plan, rows} from "./plan.js";
import {byId, cut, html} from "./shapes.js";
import {goToJob, goToRow} from "./viewport.js";

const HELP = `Click a bar for its details, or a machine for its list. Drag the chart to move it. To zoom, drag along the
time axis, or hold Ctrl and scroll. Double-click to see everything.`;

export const inBrief = job => cut(job.labels.filter(Boolean).join(" · "), 500);
export const dueOf = job => job.overdueSince ?? (job.due !== undefined && dueBy(job.due));
const completionOf = job => when(job.steps.at(-1).end);
const lateBy = job => job.late && howLong(job.late);
export const formerPlace = ({former}) =>
  [former.row?.name, fromTo(former.start, former.end)].filter(Boolean).join(", ");
const jobEntry = (job, figure, ...remarks) =>
  entry(job.steps.at(-1), job.name, figure, [...remarks, inBrief(job)].filter(Boolean).join(" · "), goToJob);
const whoWorks = call => [call.machine, ...call.resources].join(", ");
const stepsOf = job => job.steps;

/** On paper, an item has `cells` under the `headings`. It is printed if one of its `operations` is in view. */
export const LISTS = [
  {
    id: "broken",
    title: "Broken rules",
    items: plan.broken,
    entry: ({job, text}) =>
      entry(
        jobs[job]?.steps.find(op => op.broken?.includes(text)),
        "",
        "",
        text,
      ),
    headings: ["What is wrong"],
    cells: rule => [rule.text],
  },
  {
    id: "shortages",
    title: "Shortages",
    items: rows.filter(row => row.shortage),
    entry: row => entry(row, row.name, "", row.shortage, goToRow),
    headings: ["What runs short"],
    cells: row => [row.shortage],
  },
  {
    id: "costs",
    title: "Costs",
    items: plan.costs,
    entry: ({name, amount}) => entry(null, name, number(amount)),
    headings: ["Cost of", "Amount"],
    cells: ({name, amount}) => [name, number(amount)],
  },
  {
    id: "left-out",
    title: "Left out",
    tab: "Left out",
    items: leftOutJobs,
    entry: job => jobEntry(job, number(job.rejection ?? 0), dueOf(job) && `due ${dueOf(job)}`, job.why),
    headings: ["Job", "Due", "Cost", "Labels", "Why"],
    cells: job => [job.name, dueOf(job), number(job.rejection ?? 0), inBrief(job), job.why],
  },
  {
    id: "overtime",
    title: "Overtime to call in",
    items: plan.overtime,
    entry: call => entry(rows[call.row], whoWorks(call), number(call.cost), fromTo(call.start, call.end), goToRow),
    headings: ["On", "When", "Cost"],
    cells: call => [whoWorks(call), fromTo(call.start, call.end), number(call.cost)],
  },
  {
    id: "new",
    title: "New orders",
    items: newJobs,
    entry: job => jobEntry(job, "", `complete at ${completionOf(job)}`),
    headings: ["Job", "Due", "End", "Labels"],
    cells: job => [job.name, dueOf(job), completionOf(job), inBrief(job)],
    operations: stepsOf,
  },
  {
    id: "changes",
    title: "Changes",
    items: changedOperations,
    entry: op => entry(op, nameOf(op), op.row.name, op.change),
    headings: ["Job", "Start", "Was", "What changed"],
    cells: op => [nameOf(op), when(op.start), formerPlace(op), op.change],
    operations: op => [op],
  },
  {
    id: "late",
    title: "Late orders",
    items: lateJobs,
    showsEmpty: jobs.some(job => job.due !== undefined),
    entry: job => jobEntry(job, lateBy(job), `due ${dueOf(job)}`),
    headings: ["Job", "Due", "End", "Late by", "Labels", "Why"],
    cells: job => [job.name, dueOf(job), completionOf(job), lateBy(job), inBrief(job), job.why],
    operations: stepsOf,
  },
  {
    id: "moved",
    title: "Moved completions",
    items: movedJobs,
    entry: job => jobEntry(job, byHowMuch(delayOf(job)), `${completionOf(job)}, was ${when(job.formerEnd)}`),
    headings: ["Job", "End before", "End now", "Due", "Difference"],
    cells: job => [job.name, when(job.formerEnd), completionOf(job), dueOf(job), byHowMuch(delayOf(job))],
    operations: job => job.steps.slice(-1),
  },
];

function section({id, title, items, entry}) {
  const heading = html("summary", {}, `${title} (${number(items.length)})`);
  return html("details", {id, open: ""}, heading, html("div", {}, entries(items, entry)));
}

function foundLists(found) {
  const sizeOf = row => (row.stock ? "material" : counted((row.holds ?? row.operations).length, "operation"));
  const ofRow = row => entry(row, row.name, sizeOf(row), "", goToRow);
  const ofLeftOut = job => jobEntry(job, "left out", job.why);
  const ofJob = job =>
    entry(job.steps[0], job.name, job.late && `${lateBy(job)} late`, inBrief(job) || when(job.steps[0].start), op =>
      goToJob(op, true),
    );
  const kindOf = item => (item.isLeftOut ? ofLeftOut : item.steps ? ofJob : ofRow);
  return [{id: "found", title: "Found", items: found, entry: item => kindOf(item)(item)}];
}

/** `found` has the jobs and rows of a search, which take the place of the other lists. */
export function showLists(found = null) {
  const lists = found ? foundLists(found) : LISTS.filter(list => list.items.length || list.showsEmpty);
  const sections = lists.map(section);
  const tab = ({title, items, tab = title.split(" ")[0]}, at) => {
    const onclick = () => (byId("lists").scrollTop = Object.assign(sections[at], {open: true}).offsetTop);
    return html("button", {class: "key", onclick}, `${tab} ${number(items.length)}`);
  };
  const help = !found && [html("h3", {class: "faint"}, "How to use the chart"), html("p", {class: "faint"}, HELP)];
  byId("tabs").replaceChildren(...(lists.length > 1 ? lists.map(tab) : []));
  byId("lists").replaceChildren(html("div", {}, sections, help));
}
