// Puts the page together.

import {MINUTE} from "./clock.js";
import {wireButtons, wireCaptions, wireColouring, wireSearch} from "./controls.js";
import {followView, showDetails} from "./details.js";
import {wireKeys} from "./keys.js";
import {showLists} from "./lists.js";
import {showLegend} from "./marks.js";
import {onPick} from "./picked.js";
import {plan} from "./plan.js";
import {wirePointer} from "./pointer.js";
import {clearPaper, layOutPaper, offerToPrintAll} from "./printing.js";
import {byId} from "./shapes.js";
import {draw, drawSoon, onDraw, scroller} from "./viewport.js";

byId("goals").textContent = plan.goals;
byId("summary").textContent = plan.summary;
Object.assign(byId("conflict"), {textContent: plan.conflict, hidden: !plan.conflict});
showLegend(drawSoon);
wireButtons();
wireCaptions();
wireColouring();
wireSearch();
wirePointer();
wireKeys();
onPick(showDetails);
onPick(drawSoon);
onDraw(followView);
onDraw(offerToPrintAll);
showLists();
draw();
scroller.onscroll = drawSoon;
new ResizeObserver(drawSoon).observe(scroller);
setInterval(drawSoon, MINUTE); // the line for now moves on
addEventListener("beforeprint", layOutPaper);
addEventListener("afterprint", clearPaper);
