// Times in words. A "wall" is what the plant's clock shows, in milliseconds since 1970, and is read as if it were UTC.

import {plan} from "./plan.js";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const WEEK = 7 * DAY;
export const A_MONDAY = 4 * DAY;
export const unit = plan.clock.unit;
export const unitMs = plan.clock.unitMs;
const {origins, utcOrigin} = plan.clock;
export const isDated = Boolean(origins);

export function wallAt(time) {
  return (origins.findLast(([from]) => from <= time) ?? origins[0])[1] + time * unitMs;
}

export function timeAt(wall) {
  const [, origin] = origins.findLast(([from, origin]) => origin + from * unitMs <= wall) ?? origins[0];
  return (wall - origin) / unitMs;
}

/** The parts of a date: "Mon", "03", "May", "2027", "06:00:00". */
export function partsOf(wall) {
  const [weekday, day, month, year, time] = new Date(wall).toUTCString().replace(",", "").split(" ");
  return {weekday, day: Number(day), month, year, time};
}

const LARGE = new Intl.NumberFormat("en", {maximumFractionDigits: 2});
const SMALL = new Intl.NumberFormat("en", {maximumSignificantDigits: 3});
export const FULL = new Intl.NumberFormat("en", {maximumSignificantDigits: 14});

export function number(value) {
  return (Math.abs(value) >= 1 ? LARGE : SMALL).format(value);
}

export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function when(time) {
  const date = new Date(isDated ? wallAt(time) + SECOND / 2 : NaN);
  if (!(date.getUTCFullYear() < 9999)) return number(time);
  return `${partsOf(date).weekday} ${date.toISOString().slice(0, 19).replace("T", " ").replace(/:00$/, "")}`;
}

// What is due on 2 March is not shown as due on 3 March at 00:00.
export function dueBy(time) {
  if (!when(time).endsWith(" 00:00")) return when(time);
  const day = new Date(wallAt(time) - MINUTE);
  return `${partsOf(day).weekday} ${day.toISOString().slice(0, 10)}`;
}

export function howLong(duration) {
  const minutes = unitMs && unitMs <= MINUTE ? (duration * unitMs) / MINUTE : 0;
  if (minutes < 120) return unit ? counted(duration, unit) : number(duration);
  const rest = Math.round(minutes) % 60;
  return `${number(Math.floor(Math.round(minutes) / 60))} h${rest ? ` ${rest} min` : ""}`;
}

export const byHowMuch = delay => `${howLong(Math.abs(delay))} ${delay > 0 ? "later" : "earlier"}`;

export function fromTo(start, end) {
  const [first, last] = [when(start), when(end)];
  const day = first.match(/^\w+ [\d-]+ /)?.[0];
  return `${first} to ${day && last.startsWith(day) ? last.slice(day.length) : last}`;
}

/** The day or week that holds `time`, from midnight to midnight; or the one so many `later`. */
export function periodAt(time, length, later = 0) {
  const [wall, offset] = isDated ? [wallAt(time), A_MONDAY] : [time * unitMs, 0];
  const first = (Math.floor((wall + 1 - offset) / length) + later) * length + offset;
  return [first, first + length].map(edge => (isDated ? timeAt(edge) : edge / unitMs));
}

/** The viewer's own clock, if that lies within the plan. Without a time zone, the plant is taken to be where they are. */
export function presentTime() {
  if (!isDated) return null;
  const local = Date.now() - new Date().getTimezoneOffset() * MINUTE;
  const time = utcOrigin === null ? timeAt(local) : (Date.now() - utcOrigin) / unitMs;
  return plan.span[0] <= time && time <= plan.span[1] ? time : null;
}
