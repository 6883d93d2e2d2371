// From a log: read it, describe the cell, fit.

import { byId, chooseFile, fill } from "../dom.js";
import { goTo } from "../places.js";
import { isKnownZone } from "../policy/zoned-time.js";
import { FormWithRates } from "../problem/form.js";
import { CELL_SECTIONS } from "./cell.js";
import { fitPanel } from "./fit.js";
import { ZONE } from "./options.js";
import { readingPanel } from "./reading.js";
import { Refit } from "./refit.js";
import { loadView } from "./summary.js";

/** Anywhere on the page, since a near miss would make the browser leave for the file. */
function onFileDropped(use) {
  const carriesFiles = ({ dataTransfer }) => dataTransfer.types.includes("Files");
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!carriesFiles(event)) return;
      event.preventDefault();
      byId("log").classList.toggle("dragging", type === "dragover");
      if (type === "drop" && !byId("log").hidden) use(event.dataTransfer.files[0]);
    });
  }
}

export function logPlace(shared) {
  const { log } = shared;
  const cell = new FormWithRates(byId("cell-form"), CELL_SECTIONS, onCellChanged);
  cell.restore();
  // Nothing checks this form until the next fit, so an error goes as soon as its field is edited.
  for (const field of cell.fields) field.input.addEventListener("input", () => field.showError(""));
  const refit = new Refit(cell);
  const reading = readingPanel(log, cell, refresh);
  const fit = fitPanel(shared, cell, refit);
  let zone = cell.peek(ZONE.pointer);
  let charted;

  function onCellChanged() {
    const before = zone;
    zone = cell.peek(ZONE.pointer);
    // Half a zone's name is not worth an upload.
    if (zone !== before && isKnownZone(zone)) reading.readAfterTyping();
    else refresh();
  }

  function refresh() {
    byId("welcome").hidden = Boolean(log.file);
    for (const id of ["reading", "cell", "fitting"]) byId(id).hidden = !log.file;
    byId("log-name").textContent = log.file?.name;
    charted = log.estimate ?? charted;
    fill(byId("load"), charted && loadView(charted, cell.peek("/channels")));
    byId("load").ariaBusy = Boolean(charted) && !log.estimate;
    refit.showNotice();
    fit.refresh();
  }

  function use(file) {
    if (file) log.choose(file);
    else log.forget();
    // The last log's zone says nothing about this one.
    if (!refit.market) cell.field(ZONE.pointer).write();
    charted = null;
    cell.showErrors([]);
    cell.changed();
    fit.clear();
    reading.reset();
    reading.read();
  }

  byId("choose-log").onclick = byId("change-log").onclick = () => chooseFile(use);
  byId("forget-log").onclick = () => use(null);
  onFileDropped((file) => file && use(file));

  return {
    enter() {
      reading.read();
      fit.restore();
    },

    /** The log on show may be another cell's, so a refit starts by asking for one. */
    refit(market, problem) {
      refit.begin(market, problem);
      use(null);
      goTo("log");
    },
  };
}
