// What the viewer has picked out of the plan.

import {presentTime} from "./clock.js";
import {plan} from "./plan.js";

export const picked = {
  operation: null,
  row: null,
  found: null, // the jobs that match the search, as a Set
  colouring: plan.colourBy,
  values: new Set(), // of the family or attribute that gives the colours
  caption: () => "",
};
const listeners = [];

export function onPick(listener) {
  listeners.push(listener);
}

/** Picks an operation, a row, or nothing. */
export function pick(operation, row = null) {
  Object.assign(picked, {operation, row});
  for (const listener of listeners) listener();
}

export const valueOf = op => op.values[picked.colouring];

export function isLit(op) {
  if (op.job === picked.operation?.job) return true;
  if (picked.values.size && !picked.values.has(valueOf(op))) return false;
  return picked.found ? picked.found.has(op.job) : picked.values.size > 0 || !picked.operation;
}

/** The upright lines that cross the chart. */
export function moments() {
  const [job, present] = [picked.operation?.job, presentTime()];
  return [
    {kind: "now", name: "now", time: present ?? plan.now},
    {kind: "now", name: "replanned", time: present === null ? null : plan.now},
    {kind: "moment", name: "deadline", time: job?.deadline},
    {kind: "moment", name: "due", time: job?.overdueSince ? null : job?.due},
    {kind: "moment", name: "release", time: job?.release},
  ].filter(moment => typeof moment.time === "number");
}
