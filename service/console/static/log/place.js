// The "From a log" page, where the user chooses a call log, describes the cell and fits prices.

import { bold, box, button, byId, chooseFile, fill, paragraph, quietButton } from "../dom.js";
import { acceptDrops } from "../drops.js";
import { goTo } from "../places.js";
import { isKnownZone } from "../policy/zoned-time.js";
import { FormWithRates } from "../problem/form.js";
import { SAMPLE_CELL, sampleCalls } from "../sample/logs.js";
import { samplePanel } from "../sample/panel.js";
import { cellSections } from "./cell.js";
import { fitPanel } from "./fit.js";
import { ZONE } from "./options.js";
import { readingPanel } from "./reading.js";
import { Refit } from "./refit.js";
import { loadView } from "./summary.js";

const WITHOUT_SALES =
  "A sales log shows it. If you have not sold yet, guess below, publish, and refit on the first week’s sales.";

/** The part of the cell's form that takes a sales log. `draw` shows the chosen file, or none. */
function salesBox(use) {
  const root = box("sales-box");
  const text = paragraph("hint");
  const add = button("", () => chooseFile(use));
  const remove = quietButton("Remove the sales", () => {
    use(null);
    add.focus();
  });
  acceptDrops(fill(root, text, box("row", add, remove)), use);

  function draw(file) {
    if (file) fill(text, "Demand is learned from ", bold(file.name), ".");
    else fill(text, bold("Don’t know your demand? "), WITHOUT_SALES);
    add.textContent = file ? "Other sales…" : "Add a sales log…";
    remove.hidden = !file;
  }
  return { root, draw };
}

export function logPlace(shared) {
  const { api, log } = shared;
  const sales = salesBox(useSales);
  const cell = new FormWithRates(byId("cell-form"), cellSections(log, sales.root), onCellChanged);
  cell.restore();
  // Nothing checks this form until the next fit, so an error goes as soon as its field is edited.
  for (const field of cell.fields) field.input.addEventListener("input", () => field.showError(""));
  const refit = new Refit(cell, log);
  const reading = readingPanel(log, cell, refresh);
  const fit = fitPanel(shared, cell, refit, samplePanel(api, log, refitSample));
  let zone = cell.peek(ZONE.pointer);
  let charted;

  function onCellChanged() {
    const before = zone;
    zone = cell.peek(ZONE.pointer);
    // Upload the log again only once a whole zone name is typed.
    if (zone !== before && isKnownZone(zone)) reading.readAfterTyping();
    else refresh();
  }

  function refresh() {
    byId("welcome").hidden = Boolean(log.file);
    for (const id of ["reading", "cell", "fitting"]) byId(id).hidden = !log.file;
    byId("sample-offer").hidden = Boolean(refit.earlier);
    byId("sample-notice").hidden = byId("sample-mark").hidden = !log.file?.madeUp;
    byId("log-name").textContent = log.file?.name;
    charted = log.estimate ?? charted;
    fill(byId("load"), charted && loadView(charted, cell.peek("/channels")));
    byId("load").ariaBusy = Boolean(charted) && !log.estimate;
    sales.draw(log.sales.file);
    cell.refresh();
    refit.showNotice();
    fit.refresh();
  }

  function useSales(file) {
    log.sales.choose(file);
    refresh();
  }

  function useCalls(file) {
    // Nothing that was made up may pass into a real fit.
    if (log.file?.madeUp) {
      cell.write({});
      refit.end();
    }
    log.choose(file);
    // Outside a refit, the last log's zone and sales say nothing about this one.
    if (!refit.earlier) {
      cell.field(ZONE.pointer).write();
      log.sales.choose(null);
    }
    charted = null;
    cell.showErrors([]);
    cell.changed();
    fit.clear();
    reading.reset(refit.earlier?.options);
    reading.read();
  }

  function trySample() {
    useCalls(sampleCalls());
    cell.write(SAMPLE_CELL);
    cell.changed();
    fit.start();
  }

  function refitSample(policy, file) {
    refit.begin({ policy });
    useSales(file);
    fit.start();
  }

  byId("choose-log").onclick = byId("change-log").onclick = () => chooseFile(useCalls);
  byId("forget-log").onclick = byId("leave-sample").onclick = () => useCalls(null);
  byId("try-sample").onclick = trySample;
  acceptDrops(byId("log"), useCalls);

  return {
    enter() {
      reading.read();
      fit.restore();
    },

    /**
     * Starts a refit. `earlier` is the argument of `Refit.begin`, and may also have a `sales` file.
     * The call log already chosen may be another cell's, so the user is asked for a new one.
     */
    refit(earlier) {
      useCalls(null);
      refit.begin(earlier);
      useSales(earlier.sales);
      goTo("log");
    },
  };
}
