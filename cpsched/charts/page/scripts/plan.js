// The plan with its indices made into references.

export const plan = JSON.parse(document.getElementById("plan").textContent);
export const jobs = plan.jobs;
export const operations = plan.operations;
export const rows = plan.rows;

for (const job of jobs)
  Object.assign(job, {steps: [], labels: job.labels ?? [], after: job.after?.map(at => jobs[at]) ?? []});
rows.forEach((row, index) => {
  const closed = pairs(plan.calendars[row.calendar]);
  Object.assign(row, {index, operations: [], closed, overtime: pairs(row.overtime ?? [])});
});
export const HEIGHT = rows.at(-1).top + rows.at(-1).height; // in ordinary rows
for (const op of operations) {
  [op.job, op.row] = [jobs[op.job], rows[op.row]];
  op.values = op.values.map((value, at) => plan.colourings[at].values[value]);
  op.family = op.values[0];
  [op.start, op.end, op.begin] = [op.work[0], op.work.at(-1), (op.setup ?? op.work)[0]];
  if (op.former) op.former.row = rows[op.former.row];
  op.job.steps.push(op);
  op.row.operations.push(op);
}
for (const job of jobs) job.steps.sort((one, other) => one.step - other.step || one.end - other.end);
for (const row of rows) {
  row.operations.sort((one, other) => one.start - other.start);
  for (const use of [...(row.holds ?? []), ...(row.waits ?? [])]) use.operation = operations[use.operation];
}

export const plannedJobs = jobs.filter(job => job.steps.length);
export const leftOutJobs = jobs.filter(job => job.isLeftOut);
export const lateJobs = plannedJobs.filter(job => job.late).sort((one, other) => other.late - one.late);
export const changedOperations = operations.filter(op => op.change).sort((one, other) => one.start - other.start);
export const newJobs = plannedJobs.filter(job => job.isNew);
export const movedJobs = plannedJobs
  .filter(job => job.formerEnd !== undefined)
  .sort((one, other) => Math.abs(delayOf(other)) - Math.abs(delayOf(one)));

/** How much later it is complete than in the previous plan. */
export function delayOf(job) {
  return job.steps.at(-1).end - job.formerEnd;
}

export function nameOf(op, name = op.job.name) {
  return (plan.numbersSteps && op.job.steps.at(-1).step > 1 ? `${name} [${op.step}]` : name) + (op.partName ?? "");
}

export function pairs(edges) {
  return Array.from({length: edges.length / 2}, (_, at) => ({start: edges[2 * at], end: edges[2 * at + 1]}));
}

/** Those of some spans, in order of time, that reach into the time from `from` to `to`. */
export function within(spans, from, to) {
  return spans.filter(span => (span.leave ?? span.end) >= from && (span.begin ?? span.start) <= to);
}

export function lengthOf(edges) {
  return pairs(edges).reduce((sum, {start, end}) => sum + end - start, 0);
}
