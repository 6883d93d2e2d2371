import { Refusal, expected } from "../api.js";
import { byId, fill, onEnter, say } from "../dom.js";
import { keep, kept } from "../kept.js";
import { solveModel } from "./cell.js";
import { fitView } from "./fit-view.js";
import { withProgress } from "./progress.js";

/**
 * The panel that fits prices to the chosen logs. It marks the fit as out of date once the logs or
 * the `cell` form change. `onShown` is called with each fit that is shown, or null if it is
 * cleared.
 */
export function fitPanel({ api, log, replays, places, publish }, cell, refit, onShown) {
  const [start, publishButton, explore] = ["start-fit", "publish-fit", "explore"].map(byId);
  const [view, error] = ["backtest", "fit-error"].map(byId);
  const inputs = () =>
    JSON.stringify([log.version, log.sales.file?.id, cell.typed, refit.earlier?.id]);
  const isCurrent = () => fit?.inputs === inputs();
  let fit, running;

  function refresh() {
    const status = isCurrent() ? ["Up to date", "status"] : ["Out of date", "status halted"];
    say(byId("fit-status"), ...(fit ? status : ["", "status"]));
    view.ariaBusy = Boolean(fit) && !isCurrent();
    publishButton.hidden = !isCurrent();
    publishButton.classList.toggle("primary", fit?.advice === "replace");
    start.hidden = isCurrent();
    start.ariaDisabled = explore.ariaDisabled = running ? true : null;
  }

  function show(answer) {
    fit = answer;
    keep("fit", fit && { ...fit, policy: fit.policy.id });
    fill(view, fit && fitView(fit));
    refresh();
    onShown(fit);
  }

  async function fitLog(values, watcher) {
    const asked = inputs();
    const title = refit.isComparable() && refit.earlier.title;
    const earlier = title && (await api.policy(refit.earlier.id));
    // A fit takes its channels, costs and demand from `policy`, and is compared with `current`.
    const policy = refit.isUnchanged() ? earlier : await solveModel(log, values, watcher, true);
    const { id, metrics, problem } = earlier || policy;
    if (asked !== inputs()) throw new Refusal({ detail: "A field changed meanwhile." });
    const { secondary_service_rate } = values;
    const answer = await log.fit(
      policy,
      { secondary_service_rate, current: id === policy.id ? null : id },
      watcher,
    );
    const { first_day, last_day } = problem.fitted ?? {};
    const current = {
      id,
      name: title || "The model’s prices",
      promised: metrics.profit_rate,
      fitted: problem.fitted && { first_day, last_day },
    };
    const hadFocus = document.activeElement === start;
    show({ ...answer, inputs: asked, current });
    if (hadFocus) publishButton.focus({ preventScroll: true });
  }

  async function exploreModel(values, watcher) {
    const policy = await solveModel(log, values, watcher);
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

  /** Scrolls to the fit, and makes a new one if needed. For controls outside this panel. */
  async function startFit() {
    byId("fit-title").scrollIntoView({ block: "nearest" });
    if (!isCurrent()) await run("Fitting", fitLog);
    if (isCurrent()) byId("fit").scrollIntoView();
  }

  start.onclick = () => run("Fitting", fitLog);
  for (const form of ["cell-form", "log-form"]) onEnter(byId(form), startFit);
  explore.onclick = () => run("Solving", exploreModel);
  publishButton.onclick = () => {
    const caution = log.file.madeUp && "These prices come from the made-up sample.";
    publish({ policy: fit.policy, name: refit.earlier?.name, fit, caution });
  };

  return {
    refresh,
    start: startFit,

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
