import { byId, chooseFile, fill, say } from "../dom.js";
import { Form } from "../forms/form.js";
import { TIMEZONE } from "../forms/kinds.js";
import { Lane } from "../lane.js";
import { estimateView } from "./estimate.js";

const TYPING_PAUSE_MS = 600;
const UNITS = { millisecond: "Milliseconds", second: "Seconds", minute: "Minutes", hour: "Hours" };

const OPTIONS = [
  { pointer: "/timezone", label: "Time zone of the log", kind: TIMEZONE },
  {
    pointer: "/date_order",
    label: "Date order",
    choices: { day_first: "Day first", month_first: "Month first" },
  },
  { pointer: "/decimal_mark", label: "Decimal mark", choices: { point: "Point", comma: "Comma" } },
  { pointer: "/duration_unit", label: "Durations are in", choices: { ...UNITS, day: "Days" } },
  {
    pointer: "/timestamp_unit",
    label: "Numeric times are in",
    choices: { ...UNITS, day: "Spreadsheet days" },
  },
  { pointer: "/start_column", label: "Start column" },
  { pointer: "/end_column", label: "End column" },
  { pointer: "/duration_column", label: "Duration column" },
  { pointer: "/date_column", label: "Date column" },
].map((spec) => ({ ...spec, optional: "Automatic" }));

/** A refusal of the log as a whole names, in its message, the options that would settle it. */
function errorsAtOptions({ errors, message }) {
  const named = OPTIONS.filter(({ pointer }) => message.includes(pointer.slice(1)));
  const placed = errors.filter(({ pointer }) => pointer);
  return placed.length
    ? placed
    : named.map(({ pointer }) => ({ pointer, detail: "Set this to read the log" }));
}

export function callLogPanel(api, problemForm) {
  const lane = new Lane();
  const [status, view] = [byId("log-status"), byId("estimate")];
  const section = { title: "How to read the log", folded: true, fields: OPTIONS };
  const options = new Form(byId("log-form"), [section], () => file && read(TYPING_PAUSE_MS));
  let file;

  function show(estimate) {
    options.showErrors([]);
    problemForm.useRates(estimate);
    const filled = problemForm.field("/primary_rate").applies
      ? "Both rates are now in the form."
      : "The completion rate is now in the form; priced primaries follow their demand curve.";
    say(status, `Read ${file.name}. ${filled}`, "success");
    fill(
      view,
      estimateView(estimate, () => problemForm.useDailyFactors(estimate)),
    );
  }

  function fail(refusal) {
    say(status, `${file.name} was not read. ${refusal.message}`, "error");
    options.showErrors(errorsAtOptions(refusal));
  }

  function read(delay) {
    say(status, `Reading ${file.name}…`, "hint");
    fill(view);
    const ask = () =>
      api.estimateTraffic(file, { ...options.read(), time_unit: problemForm.timeUnit });
    lane.run({ ask, show, fail }, delay);
  }

  byId("choose-log").onclick = () =>
    chooseFile(".csv,.tsv,.txt", (chosen) => {
      file = chosen;
      read();
    });
}
