// Lines that lead to a place in the chart.

import {number} from "./clock.js";
import {picked} from "./picked.js";
import {html} from "./shapes.js";
import {goTo} from "./viewport.js";

const ENTRIES_AT_A_TIME = 100;

/** `subject` is the operation or row that it stands for. */
export function entry(subject, name, figure, remark, go = goTo) {
  const parts = [name && html("b", {}, name), name && html("span", {}, figure), remark && html("small", {}, remark)];
  return Object.assign(html("button", {class: "entry", onclick: () => subject && go(subject)}, parts), {subject});
}

export function entries(items, toEntry, first = 0) {
  const next = first + ENTRIES_AT_A_TIME,
    rest = items.length - next;
  const onclick = event => event.currentTarget.replaceWith(...entries(items, toEntry, next));
  const more = rest > 0 ? [html("button", {class: "entry faint", onclick}, `Show more (${number(rest)} left)`)] : [];
  return [...items.slice(first, next).map(item => toEntry(item)), ...more];
}

export function markCurrentEntries() {
  for (const node of document.querySelectorAll(".entry"))
    node.setAttribute("aria-current", Boolean(node.subject) && [picked.operation, picked.row].includes(node.subject));
}
