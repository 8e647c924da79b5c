// The plan with its indices made into references, and what the viewer has picked out of it.

const byId = id => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const {jobs, operations, rows} = plan;

for (const job of jobs)
  Object.assign(job, {steps: [], labels: job.labels ?? [], after: job.after?.map(at => jobs[at]) ?? []});
rows.forEach((row, index) => Object.assign(row, {index, operations: [], closed: pairs(plan.calendars[row.calendar])}));
for (const op of operations) {
  [op.job, op.row, op.family] = [jobs[op.job], rows[op.row], plan.families[op.family]];
  [op.start, op.end, op.begin] = [op.work[0], op.work.at(-1), (op.setup ?? op.work)[0]];
  op.job.steps.push(op);
  op.row.operations.push(op);
}
for (const job of jobs) job.steps.sort((one, other) => one.step - other.step);
for (const row of rows) {
  row.operations.sort((one, other) => one.start - other.start);
  for (const hold of row.holds ?? []) hold.operation = operations[hold.operation];
}

const plannedJobs = jobs.filter(job => job.steps.length);
const lateJobs = plannedJobs.filter(job => job.late).sort((one, other) => other.late - one.late);
const changedOperations = operations.filter(op => op.change).sort((one, other) => one.start - other.start);

const picked = {
  operation: null,
  row: null,
  found: null, // the jobs that match the search, as a Set
  families: new Set(),
  caption: () => "",
};

function isLit(op) {
  if (op.job === picked.operation?.job) return true;
  if (picked.families.size && !picked.families.has(op.family)) return false;
  return picked.found ? picked.found.has(op.job) : picked.families.size > 0 || !picked.operation;
}

function nameOf(op, name = op.job.name) {
  return plan.numbersSteps && op.job.steps.length > 1 ? `${name} [${op.step}]` : name;
}

function pairs(edges) {
  return Array.from({length: edges.length / 2}, (_, at) => ({start: edges[2 * at], end: edges[2 * at + 1]}));
}

/** Those of some spans, in order of time, that reach into the time from `from` to `to`. */
function within(spans, from, to) {
  return spans.filter(span => span.end >= from && (span.begin ?? span.start) <= to);
}

const folded = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** The jobs whose name, families or labels hold every word. A job of that very name comes first. */
function search(query) {
  const whole = folded(query.trim());
  const words = whole.split(/\s+/);
  const matches = plannedJobs.filter(job => {
    job.searched ??= folded([job.name, ...job.labels, ...job.steps.map(op => op.family.name)].join("\n"));
    return words.every(word => job.searched.includes(word));
  });
  const isNamed = job => job.searched.startsWith(`${whole}\n`);
  return matches.sort((one, other) => isNamed(other) - isNamed(one) || one.steps[0].start - other.steps[0].start);
}
