// Where times and rows lie in a picture. The axis measures "way": time, less most of each fold while folding is on.

import {WEEK, unitMs} from "./clock.js";
import {pairs, plan, rows} from "./plan.js";
import {widthOf} from "./shapes.js";

const FOLDED_SHARE = 0.04;
export const folds = pairs(plan.folds);
let isFolded = false;

// A day or a week may reach beyond the plan.
if (folds.length && unitMs) {
  folds.unshift({start: plan.span[0] - WEEK / unitMs, end: plan.span[0]});
  folds.push({start: plan.span[1], end: plan.span[1] + WEEK / unitMs});
}
folds.reduce((saved, fold) => {
  fold.way = fold.start - saved;
  return saved + (1 - FOLDED_SHARE) * (fold.end - fold.start);
}, 0);

export function setFolded(is) {
  isFolded = is;
}

/** The last fold whose `key` is at most `value`. */
export function foldBefore(key, value) {
  let [low, high] = [0, isFolded ? folds.length : 0];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = folds[middle][key] <= value ? [middle + 1, high] : [low, middle];
  }
  return folds[low - 1];
}

export function wayTo(time) {
  const fold = foldBefore("start", time);
  return fold ? fold.way + FOLDED_SHARE * (Math.min(time, fold.end) - fold.start) + Math.max(0, time - fold.end) : time;
}

export function timeAfter(way) {
  const fold = foldBefore("way", way);
  if (!fold) return way;
  const beyond = way - wayTo(fold.end);
  return fold.end + (beyond < 0 ? beyond / FOLDED_SHARE : beyond);
}

export function isInFold(time) {
  const fold = foldBefore("start", time);
  return Boolean(fold) && fold.start < time && time < fold.end;
}

export class Frame {
  constructor(from, to, width, rowHeight) {
    Object.assign(this, {from, to, width, rowHeight, origin: wayTo(from), left: Math.min(GUTTER, 0.4 * width)});
    this.scale = (width - this.left) / (wayTo(to) - wayTo(from));
  }

  /** Far-off times stay near the picture, where dashes cost little. */
  x(time) {
    return Math.max(-50, Math.min(this.width + 50, this.left + (wayTo(time) - this.origin) * this.scale));
  }

  time(x) {
    return timeAfter(this.origin + (x - this.left) / this.scale);
  }

  /** The heights of a row, and of the bars in it; or of one that takes only a part of its height. */
  lane(row, part = [0, 1]) {
    const first = row.top * this.rowHeight,
      margin = Math.min(8, 0.18 * this.rowHeight);
    const last = first + row.height * this.rowHeight;
    const [top, bottom] = part.map(share => first + margin + share * (last - first - 2 * margin));
    return {first, last, top, bottom, middle: (top + bottom) / 2};
  }

  rowAt(y) {
    return rows.findLast(row => row.top * this.rowHeight <= y);
  }
}

const widest = (names, size) => names.reduce((most, name) => Math.max(most, widthOf(name, size)), 0);
export const STAGE_WIDTH = plan.bands.length
  ? Math.min(
      100,
      widest(
        plan.bands.map(band => band.stage),
        13,
      ),
    ) + 10
  : 0;
const GUTTER =
  STAGE_WIDTH +
  Math.max(
    50,
    Math.min(
      180,
      widest(
        rows.map(row => row.name),
        12,
      ),
    ),
  ) +
  22;
