// The "Explore the model" page: a form for a problem, which is solved again at every change.

import { expected, isAboutKey } from "../api.js";
import { byId, chooseFile, fill } from "../dom.js";
import { keep, kept } from "../kept.js";
import { Lane } from "../lane.js";
import { goTo } from "../places.js";
import { saveProblem } from "../policy/downloads.js";
import { quotePanel } from "../policy/quote.js";
import { FormWithRates } from "../problem/form.js";
import { SECTIONS } from "../problem/layout.js";
import { comparisonPanel } from "./comparison.js";
import { PRESETS } from "./presets.js";
import { pricesPanel } from "./prices.js";

const TYPING_PAUSE_MS = 250;
const FITTED = "These prices were fitted to a log. Changing any field drops the fit.";
const DROPPED = "Your edit has dropped the fit. Refit or undo it, under Prices.";

export function modelPlace({ api, replays, places, publish }) {
  const [solving, opening] = [new Lane(), new Lane()];
  const [preset, fileError] = ["preset", "file-error"].map(byId);
  const followers = [comparisonPanel(api), quotePanel(api, byId("model-quote"))];
  const results = pricesPanel(replays, offerToPublish, followers);
  const form = new FormWithRates(byId("problem-form"), SECTIONS, () => {
    setOrigin({ market: origin.market, dropped: origin.fitted ? origin.policy : origin.dropped });
    update(TYPING_PAUSE_MS);
  });

  // Where the form's problem came from. It may have:
  //   example   the name of an example, until a field is edited
  //   market    the name and revision of a market
  //   policy    the policy's id, until a field is edited: a read key can fetch it, but not solve
  //   fitted    whether that policy was fitted to a log
  //   dropped   the id of the fitted policy, once a field is edited
  let origin;

  function setOrigin(value) {
    origin = keep("origin", value);
    preset.value = origin.example ?? "";
    byId("fitted-notice").textContent = origin.dropped ? DROPPED : origin.fitted ? FITTED : "";
    byId("dropped-fit").hidden = !origin.dropped;
  }

  const ask = () => (origin.policy ? api.policy(origin.policy) : api.solve(form.read()));

  function update(delay) {
    opening.cancel();
    fileError.textContent = "";
    results.expect();
    const show = (policy) => {
      form.showErrors([]);
      results.show(policy);
    };
    solving.run({ ask, show, fail }, delay);
  }

  function fail(refusal) {
    form.showErrors(refusal.errors);
    if (refusal.errors.length) results.halt("correct the problem");
    else if (isAboutKey(refusal)) results.halt("needs an API key");
    else results.halt("not solved", refusal.message);
  }

  function useExample(example) {
    form.write(PRESETS[example]);
    setOrigin({ example });
  }

  function usePolicy({ id, problem }, market) {
    form.write(problem);
    setOrigin({ policy: id, fitted: Boolean(problem.fitted), market });
  }

  // The API reads the file, so the form is only ever given a problem that it can show in full.
  function open(file) {
    const show = (policy) => {
      usePolicy(policy);
      update();
    };
    const fail = ({ message }) =>
      (fileError.textContent = `${file.name} was not opened. ${message}`);
    opening.run({ ask: () => api.solveDocument(file), show, fail });
  }

  async function save() {
    try {
      saveProblem(origin.fitted ? (await ask()).problem : form.read(), origin.market?.name);
    } catch (error) {
      fileError.textContent = `Not saved. ${expected(error).message}`;
    }
  }

  function offerToPublish(policy) {
    const { example, market } = origin;
    publish({
      policy,
      name: market?.name,
      caution: example && `This is the example “${example}”.`,
    });
  }

  /** Calls `act` with the fitted policy that the form showed before it was edited. */
  async function withDroppedFit(act) {
    try {
      act(await api.policy(origin.dropped));
    } catch (error) {
      fail(expected(error));
    }
  }

  const own = Object.assign(new Option("Your own problem", ""), { disabled: true });
  fill(
    preset,
    Object.keys(PRESETS).map((name) => new Option(name)),
    own,
  );
  preset.onchange = () => {
    useExample(preset.value);
    update();
  };
  byId("open-problem").onclick = () => chooseFile(open, ".json");
  byId("save-problem").onclick = save;
  byId("refit-edited").onclick = () =>
    withDroppedFit((policy) =>
      places.log.refit({ policy, market: origin.market, edited: form.read() }),
    );
  byId("undo-edits").onclick = () =>
    withDroppedFit((policy) => {
      usePolicy(policy, origin.market);
      update();
    });
  byId("retry").onclick = () => update();
  if (form.restore()) setOrigin(kept("origin") ?? {});
  else useExample(Object.keys(PRESETS)[0]);

  return {
    enter: () => update(),

    explore(policy, market) {
      usePolicy(policy, market);
      goTo("model");
    },
  };
}
