// The buttons and the search box above the chart.

import {DAY, WEEK, presentTime, unit} from "./clock.js";
import {folds, setFolded, timeAfter, wayTo} from "./frame.js";
import {showLists} from "./lists.js";
import {showLegend} from "./marks.js";
import {pick, picked} from "./picked.js";
import {plan} from "./plan.js";
import {printOut} from "./printing.js";
import {search} from "./search.js";
import {byId, filled, html} from "./shapes.js";
import {
  FIRST,
  LAST,
  centreOn,
  drawSoon,
  focusTime,
  goToJob,
  goToRow,
  inView,
  lengthInView,
  showAll,
  showPeriod,
  showsAll,
  turnPage,
  zoom,
} from "./viewport.js";

export function wireButtons() {
  const actions = {
    day: () => showPeriod(DAY, focusTime() ?? inView.from),
    week: () => showPeriod(WEEK, focusTime() ?? inView.from),
    all: showAll,
    in: () => zoom(0.5),
    out: () => zoom(2),
    earlier: () => turnPage(-1),
    later: () => turnPage(1),
    now: () => (showsAll() && unit ? showPeriod(DAY, nowTime()) : centreOn(nowTime())),
    print: () => printOut("view"),
    "print-all": () => printOut("all"),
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
    setFolded(target.checked);
    drawSoon();
  };
}

const colourings = plan.colourings
  .map((colouring, at) => ({...colouring, at}))
  .filter(({values}) => values.some(value => value.name));

export function wireColouring() {
  const options = colourings.map(({name, at}) => html("option", {value: at}, name));
  const select = Object.assign(filled(byId("colouring"), {}, options), {value: picked.colouring});
  byId("colourings").hidden = colourings.length < 2;
  select.onchange = () => {
    Object.assign(picked, {colouring: Number(select.value), values: new Set()});
    showLegend(drawSoon);
    drawSoon();
  };
}

export function wireCaptions() {
  const captions = [
    ...colourings.map(({name, at}) => [name, op => op.values[at].name]),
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

export function wireSearch() {
  const box = byId("search");
  const go = item => (item.steps ? item.steps.length && goToJob(item.steps[0], true) : goToRow(item));
  let found = [];
  box.oninput = () => {
    const matches = box.value.trim() ? search(box.value) : null;
    found = matches ?? [];
    const jobs = found.filter(item => item.steps);
    picked.found = matches && (jobs.length || !found.length) ? new Set(jobs) : null;
    showLists(matches);
    if (found.length === 1) go(found[0]);
    else pick(null);
  };
  box.onkeydown = event => {
    if (event.key !== "Enter" || !found.length) return;
    const at = found.indexOf(picked.operation?.job ?? picked.row);
    go(found.at(event.shiftKey ? Math.max(at, 0) - 1 : (at + 1) % found.length));
  };
}
