// Makes elements. Users' text only ever becomes a text node.

export const byId = id => document.getElementById(id);

export function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function picture(width, top, height, ...children) {
  return svg("svg", {width, height, viewBox: `0 ${top} ${width} ${height}`}, children);
}

const ruler = document.createElement("canvas").getContext("2d");
const measured = new Map();
ruler.font = "11px system-ui, sans-serif";

export function widthOf(text, size = 11) {
  if (!measured.has(text)) measured.set(text, ruler.measureText(text).width);
  return (measured.get(text) * size) / 11;
}

/** As much of a text as fits, or nothing if that would be too little to read. */
export function cut(text, room, size = 11, keepsEnd = false) {
  if (widthOf(text, size) <= room) return text;
  const letters = [...(keepsEnd ? text.slice(-200) : text.slice(0, 200))];
  for (let count = Math.floor((letters.length * room) / widthOf(letters.join(""), size)); count >= 3; count--) {
    const part = keepsEnd ? `…${letters.slice(-count).join("")}` : `${letters.slice(0, count).join("")}…`;
    if (widthOf(part, size) <= room) return part;
  }
  return "";
}

export const tenth = value => Math.round(10 * value) / 10;

/** Gathers all shapes of a kind in one path, since thousands of elements would be slow. */
export class Drawing {
  paths = new Map();
  texts = [];

  add(kind, outline) {
    this.paths.set(kind, (this.paths.get(kind) ?? "") + outline);
  }

  box(kind, left, right, top, bottom) {
    this.add(kind, `M${tenth(left)} ${tenth(top)}H${tenth(right)}V${tenth(bottom)}H${tenth(left)}z`);
  }

  line(kind, x1, y1, x2, y2) {
    this.add(kind, `M${tenth(x1)} ${tenth(y1)}L${tenth(x2)} ${tenth(y2)}`);
  }

  sign(kind, x, y) {
    this.add(kind, `M${tenth(x)} ${tenth(y)}${SIGNS[kind]}`);
  }

  text(kind, text, x, y, isUpright = false) {
    const transform = `translate(${tenth(x)} ${tenth(y)})${isUpright ? " rotate(-90)" : ""}`;
    if (text) this.texts.push(svg("text", {class: kind, transform}, text));
  }

  /** A kind is a class of the style sheet, or a colour. Colours lie lowest. */
  group(attributes = {}) {
    const kinds = [...this.paths.keys()].sort((one, other) => LAYERS.indexOf(one) - LAYERS.indexOf(other));
    const path = kind => svg("path", {[kind.startsWith("#") ? "fill" : "class"]: kind, d: this.paths.get(kind)});
    return svg("g", attributes, kinds.map(path), this.texts);
  }
}

const SIGNS = {
  deadline: "m0 -6l5 6l-5 6l-5 -6z",
  fixed: "m-5 -5h10l-5 9z",
  broken: "m-5 -5l10 10m0 -10l-10 10",
  changed: "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0 -9 0",
  shifted: "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0",
  new: "m-2 -6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
};
const LAYERS = [
  ..."gutter outside closed overtime unavailable grid divide room load full-load stock shortage".split(" "),
  ..."paused blocked changeover outline late slack".split(" "),
  ..."found link former chosen moment now deadline fixed shifted changed new broken brush".split(" "),
];
