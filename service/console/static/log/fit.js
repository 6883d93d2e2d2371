import { Refusal, expected } from "../api.js";
import { byId, fill, say } from "../dom.js";
import { keep, kept } from "../kept.js";
import { backtestView } from "./backtest.js";
import { solveModel } from "./cell.js";
import { withProgress } from "./progress.js";

const HINTS = {
  calls: "The prices that earn most on this log, scored on periods held out of the fit.",
  report:
    "A counter report has no single calls, so it cannot be fitted. The model can use its rates.",
};

/** Fits the log, and says whether the fit on show still answers the log and the `cell` form. */
export function fitPanel({ api, log, replays, places, publish }, cell, refit) {
  const [start, publishButton, explore] = ["start-fit", "publish-fit", "explore"].map(byId);
  const [view, error] = ["backtest", "fit-error"].map(byId);
  const inputs = () => JSON.stringify([log.version, cell.typed, refit.market?.policy_id]);
  let fit, running;

  function refresh() {
    const isCurrent = fit?.inputs === inputs();
    const status = isCurrent ? ["Up to date", "status"] : ["Out of date", "status halted"];
    say(byId("fit-status"), ...(fit ? status : ["", "status"]));
    byId("fit-hint").textContent = HINTS[log.isReport ? "report" : "calls"];
    view.ariaBusy = Boolean(fit) && !isCurrent;
    publishButton.hidden = !isCurrent;
    start.hidden = isCurrent || log.isReport;
    start.ariaDisabled = explore.ariaDisabled = running ? true : null;
  }

  function show(answer) {
    fit = answer;
    keep("fit", fit && { ...fit, policy: fit.policy.id });
    fill(view, fit && backtestView(fit));
    refresh();
  }

  /** The prices to beat, which also give the fit its economics. */
  async function currentPrices(values, watcher) {
    const { market } = refit;
    if (refit.isUnchanged()) {
      const policy = await api.policy(market.policy_id);
      return { policy, name: `Revision ${market.revision} of ${market.name}` };
    }
    return {
      policy: await solveModel(api, values, await log.read(watcher)),
      name: "The model’s prices",
    };
  }

  async function fitLog(values, watcher) {
    const asked = inputs();
    const { policy, name } = await currentPrices(values, watcher);
    if (asked !== inputs()) throw new Refusal({ detail: "A field changed meanwhile." });
    const answer = await log.send(`v1/policies/${policy.id}/fits`, watcher);
    const { fitted } = policy.problem;
    const days = fitted && { first_day: fitted.first_day, last_day: fitted.last_day };
    const current = { id: policy.id, name, promised: policy.metrics.profit_rate, fitted: days };
    const hadFocus = document.activeElement === start;
    show({ ...answer, inputs: asked, current });
    if (hadFocus) publishButton.focus({ preventScroll: true });
  }

  async function exploreModel(values, watcher) {
    const policy = await solveModel(api, values, await log.read(watcher));
    watcher.signal.throwIfAborted();
    replays.want(policy);
    places.model.explore(policy);
  }

  async function run(doing, job) {
    if (running) return;
    const mine = (running = new AbortController());
    error.textContent = "";
    cell.showErrors([]);
    refresh();
    try {
      const values = cell.read();
      await withProgress(byId("fit-progress"), doing, (watcher) => job(values, watcher), mine);
    } catch (failure) {
      const placed = expected(failure).errors.filter(({ pointer }) => cell.fieldAt(pointer));
      cell.showErrors(placed);
      cell.root.querySelector("[aria-invalid=true]")?.focus();
      const isMarketsOption = refit.isUnchanged() && failure.code === "unsupported_combination";
      const remedy = isMarketsOption ? " Choose “Stop refitting” to fit without it." : "";
      if (mine === running) error.textContent = failure.message + remedy;
    } finally {
      if (mine === running) running = null;
      refresh();
    }
  }

  start.onclick = () => run("Fitting", fitLog);
  explore.onclick = () => run("Solving", exploreModel);
  publishButton.onclick = () => {
    const tried = { id: fit.current.id, metrics: fit.backtest.current };
    publish({ policy: fit.policy, name: refit.market?.name, tried });
  };

  return {
    refresh,

    clear() {
      running?.abort();
      running = null;
      error.textContent = "";
      show(null);
    },

    async restore() {
      const saved = kept("fit");
      if (fit || !saved || !log.file) return;
      try {
        const policy = await api.policy(saved.policy);
        if (kept("fit")?.policy === policy.id) show({ ...saved, policy });
      } catch (failure) {
        error.textContent = `The last fit was not loaded. ${expected(failure).message}`;
      }
    },
  };
}
