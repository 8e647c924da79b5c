// Dragging, clicking and the wheel.

import {drawAxis} from "./axis.js";
import {tipFor} from "./details.js";
import {wayTo} from "./frame.js";
import {pick} from "./picked.js";
import {byId, html} from "./shapes.js";
import {inView, pointedAt, screenFrame, scroller, show, showAll, showsAll, zoom} from "./viewport.js";

/** Calls `move` with the pointer's way so far, and then `end`; or `click` if it hardly moved. */
function onDrag(node, begin) {
  node.addEventListener("pointerdown", down => {
    if (down.button) return;
    const {move, end, click} = begin(down),
      listening = new AbortController(),
      {signal} = listening;
    let hasMoved = false;
    node.setPointerCapture(down.pointerId);
    node.addEventListener(
      "pointermove",
      event => {
        hasMoved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
        if (hasMoved) move(event.clientX - down.clientX, event.clientY - down.clientY);
      },
      {signal},
    );
    node.addEventListener("pointerup", event => (hasMoved ? end?.(event.clientX - down.clientX) : click?.()), {signal});
    node.addEventListener("lostpointercapture", () => listening.abort(), {signal});
  });
}

export function wirePointer() {
  onDrag(byId("rows"), down => {
    const frame = screenFrame(),
      {scrollTop} = scroller,
      {operation, row, isName} = pointedAt(down);
    return {
      move(right, lower) {
        if (!showsAll()) show(frame.origin - right / frame.scale, (frame.width - frame.left) / frame.scale);
        scroller.scrollTop = scrollTop - lower;
      },
      click: () => pick(operation ?? null, isName ? row : null),
    };
  });
  onDrag(byId("axis"), down => {
    const frame = screenFrame(),
      x = down.clientX - byId("axis").getBoundingClientRect().left;
    return {
      move: right => byId("axis").replaceChildren(drawAxis(frame, [x, x + right])),
      end: right => show(wayTo(frame.time(Math.min(x, x + right))), Math.abs(right) / frame.scale),
    };
  });
  byId("rows").ondblclick = byId("axis").ondblclick = showAll;
  byId("rows").onpointermove = showTip;
  byId("rows").onpointerleave = byId("rows").onpointerdown = () => (byId("tip").hidden = true);
  byId("chart").addEventListener("wheel", onWheel, {passive: false});
}

function showTip(event) {
  const target = pointedAt(event),
    tip = byId("tip");
  tip.hidden = !target.operation || event.buttons > 0;
  byId("rows").classList.toggle("pointing", Boolean(target.operation || target.isName));
  if (tip.hidden) return;
  tip.replaceChildren(html("div", {}, tipFor(target)));
  tip.style.cssText = "left: 0; top: 0";
  const place = (at, size, most) => `${Math.max(0, at + 16 + size > most ? at - 16 - size : at + 16)}px`;
  const [left, top] = [
    place(event.clientX, tip.offsetWidth, innerWidth),
    place(event.clientY, tip.offsetHeight, innerHeight),
  ];
  Object.assign(tip.style, {left, top});
}

function onWheel(event) {
  const pixels = event.deltaMode ? 30 : 1,
    sideways = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
  byId("tip").hidden = true;
  if (event.ctrlKey || event.metaKey) {
    zoom(Math.exp(Math.max(-0.4, Math.min(0.4, (pixels * event.deltaY) / 100))), pointedAt(event).time);
  } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    show(wayTo(inView.from) + (pixels * sideways) / screenFrame().scale);
  } else {
    return;
  }
  event.preventDefault();
}
