// What is said about a job, a machine, a crew or a tool.

import {byHowMuch, counted, dueBy, fromTo, howLong, number, when} from "./clock.js";
import {entries, entry, markCurrentEntries} from "./entries.js";
import {dueOf, formerPlace} from "./lists.js";
import {pick, picked} from "./picked.js";
import {delayOf, lengthOf, nameOf, plan} from "./plan.js";
import {printOut} from "./printing.js";
import {listsOfRow} from "./runlist.js";
import {byId, cut, html} from "./shapes.js";
import {goToJob, inView, periodName, showsAll} from "./viewport.js";

function facts(...entries) {
  const given = entries.filter(([, value]) => value);
  return html(
    "dl",
    {},
    given.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );
}

const whenGiven = time => time !== undefined && when(time);
const dueGiven = time => time !== undefined && dueBy(time);
const labelsOf = job => plan.labelNames.map((name, at) => [name, job.labels[at]]);
const latenessOf = job => job.late && html("p", {class: "bad"}, `Late by ${howLong(job.late)}`);

function jobFacts(job) {
  return [
    ...labelsOf(job),
    ["Release", whenGiven(job.release)],
    ["Due", dueOf(job)],
    ["Must finish by", dueGiven(job.deadline)],
    ["Complete", job.steps.length > 1 && when(job.steps.at(-1).end)],
    ["Complete before", job.formerEnd !== undefined && `${when(job.formerEnd)} (now ${byHowMuch(delayOf(job))})`],
    ["Weight", job.weight !== undefined && number(job.weight)],
    ["Cost if left out", job.rejection !== undefined && number(job.rejection)],
  ];
}

function operationFacts(op) {
  const from = (op.setupFrom ? ` from ${op.setupFrom}` : "") + (op.changes ? `: ${op.changes}` : "");
  const steps = op.job.steps.at(-1).step;
  return [
    ["Step", steps > 1 && `${op.step} of ${steps}`],
    ["Part", op.part],
    ["Machine", op.row.name],
    ["Load", op.load],
    ...plan.colourings.map(({name}, at) => [at ? name : "Family", op.values[at].name]),
    ["Changeover", op.setup && `${howLong(lengthOf(op.setup))}${from}\n${fromTo(op.setup[0], op.setup.at(-1))}`],
    ["Start", when(op.start)],
    ["End", when(op.end)],
    ["Was", op.former && formerPlace(op)],
    ["Takes", howLong(lengthOf(op.work))],
  ];
}

function remarks(op) {
  return [
    op.broken?.map(text => html("p", {class: "conflict"}, text)),
    [op.change ?? op.shift, ...(op.notes ?? [])].map(text => text && html("p", {}, text)),
  ];
}

export function tipFor({row, held, operation: op}) {
  if (row.holds) {
    const units = held.reduce((sum, hold) => sum + hold.units, 0);
    const users = held.slice(0, 10).map(({operation}) => [nameOf(operation), operation.row.name]);
    return [html("b", {}, `${row.name}: ${number(units)} of ${number(row.capacity)} in use`), facts(...users)];
  }
  const labels = labelsOf(op.job)
    .slice(0, 4)
    .map(([name, text]) => [name, cut(text, 400)]);
  return [
    html("b", {}, op.job.name),
    latenessOf(op.job),
    facts(...operationFacts(op), ["Due", dueOf(op.job)], ...labels),
  ];
}

function operationDetails(op) {
  const {job} = op;
  const stepEntry = step => entry(step, `${step.step}. ${step.row.name}`, step.part, fromTo(step.start, step.end));
  const jobEntry = ({name, steps}) => entry(steps.at(-1), name, "", `complete at ${when(steps.at(-1).end)}`, goToJob);
  return [
    html("h2", {}, job.name),
    latenessOf(job),
    job.why && html("p", {id: "why"}, job.why),
    remarks(op),
    facts(...operationFacts(op), ...jobFacts(job)),
    job.steps.length > 1 && [html("h3", {}, "Steps"), entries(job.steps, stepEntry)],
    job.after.length > 0 && [
      html("h3", {}, "Comes after"),
      entries(
        job.after.filter(each => each.steps.length),
        jobEntry,
      ),
    ],
  ];
}

function rowDetails(row) {
  const lists = listsOfRow(row, inView);
  const busy = row.busy === null ? "" : `; busy for ${Math.round(100 * row.busy)}% of its open time`;
  const fill = row.fill === undefined ? "" : `; its loads are ${Math.round(100 * row.fill)}% full on average`;
  const section = ({title, items, entry}) => [
    html("h3", {}, `${title} (${number(items.length)})`),
    entries(items, entry),
  ];
  return [
    html("h2", {}, row.name),
    row.stock
      ? html("p", {class: row.shortage && "bad"}, row.shortage || "It never runs short.")
      : html("p", {}, `${counted((row.holds ?? row.operations).length, "operation")} in all${busy}${fill}.`),
    html("p", {}, html("button", {id: "print-list", onclick: () => printOut("row")}, "Print this list")),
    !showsAll() && html("p", {class: "faint"}, `${periodName(inView)}${lists.length ? "" : ": nothing."}`),
    lists.map(section),
  ];
}

let listed = ""; // the time for which a row's list was made

export function showDetails() {
  const {operation, row} = picked;
  const content = operation ? operationDetails(operation) : row && rowDetails(row);
  const close = html("button", {class: "close", "aria-label": "Close", onclick: () => pick(null)}, "×");
  byId("details").replaceChildren(...(content ? [html("div", {}, close, content)] : []));
  byId("details").classList.toggle("of-row", Boolean(row));
  byId("details").scrollTop = 0;
  listed = `${inView.from} ${inView.to}`;
  markCurrentEntries();
  document.activeElement.closest("#lists .entry")?.scrollIntoView({block: "nearest"}); // the lists have just shrunk
}

/** A row's list keeps to the time in view. */
export function followView() {
  if (picked.row && listed !== `${inView.from} ${inView.to}`) showDetails();
}
