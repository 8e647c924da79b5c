// The keyboard.

import {pick, picked} from "./picked.js";
import {rows, within} from "./plan.js";
import {byId, html} from "./shapes.js";
import {goToRow, inView, onDraw, scroller, stepTo, zoom} from "./viewport.js";

/** Along a machine, or to the nearest operation in the next row. */
function neighbour(key) {
  const op = picked.operation,
    turn = key === "ArrowLeft" || key === "ArrowUp" ? -1 : 1;
  if (!op) return rows.flatMap(row => within(row.operations, inView.from, inView.to))[0];
  if (key === "ArrowLeft" || key === "ArrowRight") return op.row.operations[op.row.operations.indexOf(op) + turn];
  const others = rows.filter(row => row.operations.length && (row.index - op.row.index) * turn > 0);
  const distance = other => Math.abs(other.start - op.start);
  return others
    .at(turn > 0 ? 0 : -1)
    ?.operations.reduce((one, other) => (distance(other) < distance(one) ? other : one));
}

function onKey(event) {
  const {key, target} = event;
  if (key === "Escape") return pick(null);
  if (target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === "/") byId("search").select();
  else if (key === "+" || key === "=" || key === "-") zoom(key === "-" ? 2 : 0.5);
  else if (target.parentNode === byId("names")) {
    if (key !== "ArrowUp" && key !== "ArrowDown") return;
    (key === "ArrowUp" ? target.previousSibling : target.nextSibling)?.focus();
  } else if (key.startsWith("Arrow") && (target === scroller || picked.operation)) {
    const next = neighbour(key);
    if (next) stepTo(next);
  } else return;
  event.preventDefault();
}

/** The names are drawn anew all the time, so unseen buttons over them take the focus. One of them is a stop for Tab. */
export function wireKeys() {
  const onfocus = ({target}) => buttons.forEach(button => (button.tabIndex = button === target ? 0 : -1));
  const buttons = rows.map(row =>
    html("button", {"aria-label": row.name, tabindex: row.index ? -1 : 0, onfocus, onclick: () => goToRow(row)}),
  );
  rows.forEach((row, at) => (buttons[at].style.height = `calc(${row.height} * var(--row))`));
  byId("names").replaceChildren(...buttons);
  onDraw(frame => (byId("names").style.cssText = `width: ${frame.left}px; --row: ${frame.rowHeight}px`));
  addEventListener("keydown", onKey);
}
