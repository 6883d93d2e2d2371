import { isAboutKey } from "../api.js";
import { byId, chooseFile, fill, saveFile } from "../dom.js";
import { Lane } from "../lane.js";
import { ProblemForm } from "./form.js";
import { PRESETS } from "./presets.js";

const TYPING_PAUSE_MS = 250;

/** Keeps `results` following the form, however the form was filled in. */
export function problemEditor(api, results) {
  const [solving, opening] = [new Lane(), new Lane()];
  const preset = byId("preset");
  const fileError = byId("file-error");
  const form = new ProblemForm(byId("problem-form"), () => {
    preset.value = "";
    solve(TYPING_PAUSE_MS);
  });

  function follow(ask, delay) {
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
    form.showRefusal(refusal);
    if (refusal.errors.length) results.halt("correct the problem");
    else if (isAboutKey(refusal)) results.halt("needs an API key");
    else results.halt("not solved", refusal.message);
  }

  function solve(delay = 0) {
    follow(() => api.solve(form.read()), delay);
  }

  /** Needs no solve, so it also works with a key that may only read. */
  function load(policy) {
    preset.value = "";
    form.write(policy.problem);
    follow(() => policy);
  }

  function loadPreset() {
    form.write(PRESETS[preset.value]);
    solve();
  }

  // The API reads the file, so the form is only ever given a problem that it can show in full.
  const open = (file) =>
    opening.run({
      ask: () => api.solveDocument(file),
      show: load,
      fail: ({ message }) => (fileError.textContent = `${file.name} was not opened. ${message}`),
    });

  function save() {
    try {
      saveFile("problem.json", "application/json", `${JSON.stringify(form.read(), null, 2)}\n`);
    } catch (refusal) {
      fileError.textContent = `Not saved. ${refusal.message}`;
    }
  }

  const own = Object.assign(new Option("Your own problem", ""), { disabled: true });
  fill(
    preset,
    Object.keys(PRESETS).map((name) => new Option(name)),
    own,
  );
  preset.onchange = loadPreset;
  byId("open-problem").onclick = () => chooseFile(".json", open);
  byId("save-problem").onclick = save;
  byId("retry").onclick = () => solve();
  loadPreset();
  return { form, solve, load };
}
