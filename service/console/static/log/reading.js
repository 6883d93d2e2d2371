import { expected } from "../api.js";
import { byId, fill } from "../dom.js";
import { Form } from "../forms/form.js";
import { LOG_OPTIONS, ZONE } from "./options.js";
import { withProgress } from "./progress.js";
import { summaryOf } from "./summary.js";

const TYPING_PAUSE_MS = 600;

/** A refusal of the log as a whole names, in its message, the options that would settle it. */
function errorsAtOptions({ errors, message }) {
  // "where" is more often the English word than the option.
  const words = message.split(/\W+/).filter((word) => word !== "where");
  const named = [ZONE, ...LOG_OPTIONS].filter(({ pointer }) => words.includes(pointer.slice(1)));
  const detail = named.length > 1 ? "This may settle it" : "Set this to read the log";
  const placed = errors.filter(({ pointer }) => pointer);
  return placed.length ? placed : named.map(({ pointer }) => ({ pointer, detail }));
}

/** Reads the log again whenever its options change, and calls `onChange` at each stage. */
export function readingPanel(log, cell, onChange) {
  const [view, error] = ["estimate", "log-error"].map(byId);
  const section = { title: "How to read the log", folded: true, fields: LOG_OPTIONS };
  const options = new Form(byId("log-form"), [section], () => read(TYPING_PAUSE_MS));
  options.restore();
  log.options = () => ({ ...options.read(), timezone: cell.peek(ZONE.pointer) });
  let attempt, pause;

  function settle(estimate, refusal) {
    const errors = refusal ? errorsAtOptions(refusal) : [];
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

    /** What settled the last log could misread the next. */
    reset() {
      options.write({});
      error.textContent = "";
      fill(view);
    },
  };
}
