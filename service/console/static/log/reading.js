import { expected } from "../api.js";
import { byId, fill } from "../dom.js";
import { Form } from "../forms/form.js";
import { LOG_OPTIONS, ZONE, errorsAtOptions } from "./options.js";
import { withProgress } from "./progress.js";
import { summaryOf } from "./summary.js";

const TYPING_PAUSE_MS = 600;

/**
 * The panel with the log's options and summary. It has the API read the log again whenever the
 * options change, and calls `onChange` when a reading starts and when it ends.
 */
export function readingPanel(log, cell, onChange) {
  const [view, error] = ["estimate", "log-error"].map(byId);
  const section = { title: "How to read the log", folded: true, fields: LOG_OPTIONS };
  const options = new Form(byId("log-form"), [section], () => read(TYPING_PAUSE_MS));
  options.restore();
  log.options = () => ({ ...options.read(), timezone: cell.peek(ZONE.pointer) });
  let attempt, pause;

  function settle(estimate, refusal) {
    const errors = refusal ? errorsAtOptions(refusal, [ZONE, ...LOG_OPTIONS]) : [];
    const atZone = errors.find(({ pointer }) => pointer === ZONE.pointer);
    options.showErrors(errors.filter((each) => each !== atZone));
    if (atZone || cell.peek(ZONE.pointer)) cell.field(ZONE.pointer).showError(atZone?.detail ?? "");
    error.textContent = refusal ? `${log.file.name} was not read. ${refusal.message}` : "";
    fill(view, estimate && summaryOf(estimate)).ariaBusy = false;
    onChange();
  }

  async function ask() {
    const mine = (attempt = new AbortController());
    try {
      const job = (watcher) => log.read(watcher);
      const estimate = await withProgress(byId("reading-progress"), "Reading", job, mine);
      if (mine === attempt) settle(estimate);
    } catch (failure) {
      if (expected(failure) && mine === attempt) settle(null, failure);
    }
  }

  function read(delay = 0) {
    attempt?.abort();
    attempt = null;
    clearTimeout(pause);
    view.ariaBusy = Boolean(log.file);
    if (log.file) pause = setTimeout(ask, delay);
    onChange();
  }

  return {
    read,
    readAfterTyping: () => read(TYPING_PAUSE_MS),

    /** Resets the options to `given`, since those of the last log could misread the next. */
    reset(given = {}) {
      options.write(given);
      error.textContent = "";
      fill(view);
    },
  };
}
