// A market's latest audit, and the sales log that makes a new one.

import { expected } from "../api.js";
import { button, byId, chooseFile, fill, onEnter } from "../dom.js";
import { acceptDrops } from "../drops.js";
import { moment } from "../format.js";
import { Form } from "../forms/form.js";
import { Lane } from "../lane.js";
import { SALES_OPTIONS, errorsAtOptions } from "../log/options.js";
import { withProgress } from "../log/progress.js";
import { packed } from "../log/upload.js";
import { auditView } from "../sales/audit.js";
import { reasonsInWords } from "./fleet.js";

/**
 * The panel with a market's latest audit, which takes a sales log for a new one. Its refit button
 * calls `onRefit` with the `sales` just audited and their `options`, or else with `needsSales`.
 */
export function auditPanel(api, onRefit) {
  const lane = new Lane();
  const [view, status, error, again] = ["audit", "audit-status", "audit-error", "audit-again"].map(
    byId,
  );
  const section = { title: "How to read the sales", folded: true, fields: SALES_OPTIONS };
  const form = new Form(byId("sales-form"), [section], () => (again.hidden = !chosen));
  let market, chosen, running;

  /** Shows an audit, or that there is none. `source` has the `sales` and `options` just sent. */
  function draw(audit, source) {
    const refit = button(
      source ? "Refit on these sales" : "Refit with sales…",
      () => onRefit(source ?? { needsSales: true }),
      {
        className: audit?.verdict === "short" || audit?.causes.length ? "primary" : "",
      },
    );
    fill(view, audit && auditView(audit, refit));
    status.textContent = audit ? `Audited ${moment(audit.audited_at)}` : "Not audited";
    byId("no-audit").hidden = Boolean(audit);
    byId("other-sales").hidden = !audit;
  }

  /** Loads why the market needs attention, and its latest audit unless that is already `known`. */
  function load(known) {
    const { name, revision } = market;
    async function ask() {
      // If the market exists, it is the first of those whose names start with its name.
      const [health] = (await api.get("v1/overview", { prefix: name, limit: 1 })).items;
      if (health?.name !== name || health.revision !== revision) return {};
      const isNeeded = health.audit && !known;
      return { health, audit: isNeeded && (await api.get(`v1/markets/${name}/audits/latest`)) };
    }
    function show({ health, audit }) {
      byId("attention").textContent = health?.attention.length
        ? `Needs attention. ${reasonsInWords(health)}`
        : "";
      if (!known) draw(audit);
    }
    lane.run({ ask, show, fail: ({ message }) => (error.textContent = message) });
  }

  async function send(sales) {
    running?.abort();
    const [mine, { name, revision }] = [(running = new AbortController()), market];
    chosen = sales;
    again.hidden = true;
    error.textContent = "";
    form.showErrors([]);
    try {
      const options = form.read();
      const job = async (watcher) =>
        api.sendLog(`v1/markets/${name}/audits`, await packed(sales), options, watcher, revision);
      const audit = await withProgress(byId("audit-progress"), "Auditing", job, mine);
      if (mine !== running) return;
      draw(audit, { sales, options });
      load(audit);
    } catch (failure) {
      if (!expected(failure) || mine !== running) return;
      const reason =
        failure.status === 412 ? `Someone changed ${name} meanwhile: refresh.` : failure.message;
      error.textContent = `${sales.name} was not audited. ${reason}`;
      again.hidden = false;
      form.showErrors(errorsAtOptions(failure, SALES_OPTIONS));
    }
  }

  byId("choose-sales").onclick = byId("other-sales").onclick = () => chooseFile(send);
  again.onclick = () => send(chosen);
  onEnter(form.root, () => chosen && send(chosen));
  acceptDrops(byId("market-audit"), send);

  /** Shows the audit of the market `live`. Given null, it stops and hides the panel. */
  return function show(live) {
    running?.abort();
    lane.cancel();
    [market, chosen, running] = [live, null, null];
    for (const id of ["audit", "audit-status", "audit-error", "attention"]) fill(byId(id));
    for (const id of ["no-audit", "other-sales", "audit-again"]) byId(id).hidden = true;
    byId("market-audit").hidden = !live;
    form.write({});
    form.showErrors([]);
    if (live) load();
  };
}
