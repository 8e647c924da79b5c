// The time axis: days above hours, weeks above days, and so on.

import {
  A_MONDAY,
  DAY,
  FULL,
  HOUR,
  MINUTE,
  SECOND,
  WEEK,
  isDated,
  number,
  partsOf,
  timeAt,
  unit,
  unitMs,
  wallAt,
} from "./clock.js";
import {isInFold} from "./frame.js";
import {moments} from "./picked.js";
import {plan} from "./plan.js";
import {Drawing, cut, picture, widthOf} from "./shapes.js";

const AXIS_HEIGHT = 52;
const MONTH = 30.44 * DAY;
const STEPS = [
  ...[1, 5, 15, 30].flatMap(count => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map(count => count * HOUR),
  ...[DAY, WEEK],
  ...[1, 3, 12, 60, 600, 6000].map(count => count * MONTH),
].sort((one, other) => one - other);

/** The ticks in view, and the one before them. */
function datedTicks(frame, step, names) {
  const first = new Date(wallAt(frame.from)),
    months = Math.round(step / MONTH),
    ticks = [];
  const wallOf = months
    ? at =>
        Date.UTC(0, (Math.floor((12 * (first.getUTCFullYear() - 1900) + first.getUTCMonth()) / months) + at) * months)
    : at => (Math.floor((first - A_MONDAY) / step) + at) * step + A_MONDAY;
  for (let at = 0; timeAt(wallOf(at)) <= frame.to; at++) {
    const wall = wallOf(at),
      time = timeAt(wall);
    const isSkipped = step < DAY && Math.abs(wallAt(time) - wall) > SECOND; // by a change of the clocks
    if (!isSkipped) ticks.push({time, names: names(partsOf(wall), wall)});
  }
  return ticks;
}

export function weekNumber(monday) {
  const thursday = new Date(monday + 3 * DAY);
  return 1 + Math.floor((thursday - Date.UTC(thursday.getUTCFullYear(), 0)) / WEEK);
}

/** Each tick has its names from the longest to the shortest. */
export function ticksOf(frame) {
  if (!isDated) return {major: [], minor: numberTicks(frame)};
  // Short steps are counted in open time, long ones across the folds.
  const pitch = step =>
    (step / unitMs) * (step < DAY ? frame.scale : (frame.width - frame.left) / (frame.to - frame.from));
  const step = STEPS.find(step => pitch(step) >= (step < MINUTE ? 64 : step === DAY ? 20 : 44)) ?? STEPS.at(-1);
  const tiers = (majorStep, major, minor) => ({
    major: datedTicks(frame, majorStep, major),
    minor: datedTicks(frame, step, minor),
  });
  if (step < DAY) {
    const days = ({weekday, day, month, year}) => [
      `${weekday} ${day} ${month} ${year}`,
      `${weekday} ${day} ${month}`,
      `${weekday} ${day}`,
    ];
    return tiers(DAY, days, ({time}) => [step < MINUTE ? time : time.slice(0, 5)]);
  }
  if (step === DAY) {
    const weeks = ({day, month, year}, wall) => [
      `Week ${weekNumber(wall)}, from ${day} ${month} ${year}`,
      `Week ${weekNumber(wall)}`,
    ];
    return {...tiers(WEEK, weeks, ({weekday, day}) => [`${weekday} ${day}`, `${day}`]), namesDays: true};
  }
  if (step === WEEK)
    return tiers(
      MONTH,
      ({month, year}) => [`${month} ${year}`, month],
      ({day, month}) => [`${day} ${month}`],
    );
  if (step < 12 * MONTH)
    return tiers(
      12 * MONTH,
      ({year}) => [year],
      ({month}) => [month],
    );
  return {major: [], minor: datedTicks(frame, step, ({year}) => [year])};
}

function numberTicks(frame) {
  const least = Math.max(80, widthOf(number(frame.to)) + 30) / frame.scale,
    power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= least),
    first = Math.floor(frame.from / step);
  return Array.from({length: Math.floor(frame.to / step) - first + 1}, (_, at) => {
    const time = (first + at) * step;
    return {time, names: [FULL.format(time)]};
  });
}

export function drawAxis(frame, brush = null) {
  const drawing = new Drawing(),
    {major, minor, namesDays} = ticksOf(frame);
  major.forEach(({time, names}, at) => {
    const left = Math.max(frame.left, frame.x(time)),
      right = Math.min(frame.width, frame.x(major[at + 1]?.time ?? frame.to));
    if (time >= frame.from) drawing.line("divide", left, 2, left, 19);
    drawing.text(
      "major",
      names.find(name => widthOf(name, 12.5) + 8 <= right - left),
      left + 4,
      11,
    );
  });
  let taken = -Infinity;
  minor.forEach(({time, names}, at) => {
    const [left, right] = [frame.x(time), frame.x(minor[at + 1]?.time ?? Infinity)];
    const name = namesDays ? names.find(name => widthOf(name) + 6 <= right - left) : !isInFold(time) && names[0];
    const x = namesDays ? (Math.max(left, frame.left) + Math.min(right, frame.width)) / 2 : left,
      half = name ? widthOf(name) / 2 : 0;
    if (time >= frame.from && name) drawing.line("divide", left, AXIS_HEIGHT - 5, left, AXIS_HEIGHT);
    if (!name || x < frame.left - 1 || x - half < taken + 4 || x + half > frame.width) return;
    drawing.text("minor", name, x, AXIS_HEIGHT - 12);
    taken = x + half;
  });
  let free = frame.left;
  for (const {kind, name, time} of moments().sort((one, other) => one.time - other.time)) {
    if (time < frame.from || time > frame.to) continue;
    const x = frame.x(time),
      width = widthOf(name, 13) + 4,
      left = Math.max(free, Math.min(x + 4, frame.width - width));
    drawing.line(kind, x, 20, x, AXIS_HEIGHT);
    drawing.text("flag", name, left, 26);
    free = left + width;
  }
  drawing.text(
    "share",
    cut(
      plan.clock.zone?.split("/").at(-1).replaceAll("_", " ") ?? (unit && !isDated ? `${unit}s` : ""),
      frame.left - 10,
      10,
    ),
    frame.left - 8,
    11,
  );
  drawing.line("divide", 0, AXIS_HEIGHT - 0.5, frame.width, AXIS_HEIGHT - 0.5);
  if (brush) drawing.box("brush", ...brush, 0, AXIS_HEIGHT);
  return picture(frame.width, 0, AXIS_HEIGHT, drawing.group());
}
