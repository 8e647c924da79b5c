// Finds orders by name, family, attribute or label, and rows by name.

import {leftOutJobs, plannedJobs, rows} from "./plan.js";

const byStart = (one, other) => one.steps[0].start - other.steps[0].start;
const ITEMS = [...[...plannedJobs].sort(byStart), ...leftOutJobs, ...rows];

const textOf = ({name, labels = [], steps = []}) =>
  [name, ...labels, ...steps.flatMap(op => op.values.map(value => value.name))].join("\n");
const folded = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const escaped = word => word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** For the word where it does not cut a number: "F1" is not in "F10", and "12" is in "0012" but not in "112". */
function asWholeNumbers(word) {
  return new RegExp((/^\d/.test(word) ? "(?<!\\d)0*" : "") + escaped(word) + (/\d$/.test(word) ? "(?!\\d)" : ""));
}

/** The jobs and rows that hold every word; with whole numbers, if any does. A match in the name comes first. */
export function search(query) {
  const whole = folded(query.trim());
  const words = whole.split(/\s+/);
  const patterns = words.map(asWholeNumbers);
  const fits = text => patterns.every(pattern => pattern.test(text));
  const loose = ITEMS.filter(item => words.every(word => (item.searched ??= folded(textOf(item))).includes(word)));
  const exact = loose.filter(item => fits(item.searched));
  const rank = item => (folded(item.name) === whole ? 0 : fits(folded(item.name)) ? 1 : 2);
  const ranked = (exact.length ? exact : loose).map(item => [rank(item), item]);
  return ranked.sort(([one], [other]) => one - other).map(([, item]) => item);
}
