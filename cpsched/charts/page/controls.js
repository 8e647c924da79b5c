// Buttons, search, pointer and keys.

function wireButtons() {
  const actions = {
    day: () => showPeriod(DAY, focusTime() ?? inView.from),
    week: () => showPeriod(WEEK, focusTime() ?? inView.from),
    all: showAll,
    in: () => zoom(0.5),
    out: () => zoom(2),
    earlier: () => turnPage(-1),
    later: () => turnPage(1),
    now: () => (showsAll() && unit ? showPeriod(DAY, nowTime()) : centreOn(nowTime())),
    print: () => print(),
    "print-all": () => {
      printsAll = true;
      print();
    },
  };
  const nowTime = () => presentTime() ?? plan.now;
  for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
  byId("day").hidden = byId("week").hidden = !unit;
  byId("position").oninput = ({target}) => {
    const length = lengthInView();
    centreOn(timeAfter(wayTo(FIRST) + length / 2 + target.value * (wayTo(LAST) - wayTo(FIRST) - length)));
  };
  byId("folding").hidden = !folds.length;
  byId("fold").onchange = ({target}) => {
    isFolded = target.checked;
    drawSoon();
  };
}

function wireCaptions() {
  const captions = [
    ...(plan.families.some(family => family.name) ? [["family", op => op.family.name]] : []),
    ...plan.labelNames.map((name, at) => [name, op => op.job.labels[at]]),
    ["nothing", () => ""],
  ];
  const select = filled(
    byId("caption"),
    {},
    captions.map(([name]) => html("option", {}, name)),
  );
  byId("captions").hidden = captions.length === 1;
  picked.caption = op => captions[select.selectedIndex][1](op);
  select.onchange = drawSoon;
}

function wireSearch() {
  const box = byId("search");
  box.oninput = () => {
    const found = box.value.trim() ? search(box.value) : null;
    picked.found = found && new Set(found);
    showLists();
    if (found?.length === 1) goTo(found[0].steps[0]);
    else pick(null);
  };
  box.onkeydown = event => {
    if (event.key !== "Enter" || !picked.found?.size) return;
    const found = [...picked.found],
      at = found.indexOf(picked.operation?.job);
    goTo(found.at(event.shiftKey ? Math.max(at, 0) - 1 : (at + 1) % found.length).steps[0]);
  };
}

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

function wirePointer() {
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
  else if (key.startsWith("Arrow") && (target === scroller || picked.operation)) {
    const next = neighbour(key);
    if (next) goTo(next);
  } else return;
  event.preventDefault();
}

byId("goals").textContent = plan.goals;
byId("summary").textContent = plan.summary;
Object.assign(byId("conflict"), {textContent: plan.conflict, hidden: !plan.conflict});
filled(byId("legend"), {}, [markKeys(), familyKeys(plan.families.slice(0, MOST_FAMILIES))]);
wireButtons();
wireCaptions();
wireSearch();
wirePointer();
showLists();
draw();
scroller.onscroll = drawSoon;
new ResizeObserver(drawSoon).observe(scroller);
setInterval(drawSoon, MINUTE); // the line for now moves on
addEventListener("keydown", onKey);
addEventListener("beforeprint", layOutPaper);
addEventListener("afterprint", clearPaper);
