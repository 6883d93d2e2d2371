// The form fields for the options that say how to read a log. forms/fields.js has their format.

import { LINES, NUMBER, TIMEZONE } from "../forms/kinds.js";

const UNITS = { millisecond: "Milliseconds", second: "Seconds", minute: "Minutes", hour: "Hours" };

// The cell's zone has no default: the server's, the browser's and UTC would all be guesses.
export const ZONE = {
  pointer: "/timezone",
  label: "Time zone",
  kind: TIMEZONE,
  hint: "The cell’s own, such as Europe/Rome",
  wide: true,
};

/** The label of each role that a log's column can have, by the API's name for the role. */
export const ROLES = {
  start: "Start",
  end: "End",
  duration: "Duration",
  date: "Date",
  call: "Call id",
  count: "Call count",
  erlangs: "Erlangs",
};

export const LOG_OPTIONS = [
  ...Object.entries(ROLES).map(([role, name]) => ({
    pointer: `/${role}_column`,
    label: `${name} column`,
  })),
  {
    pointer: "/date_order",
    label: "Date order",
    choices: { day_first: "Day first", month_first: "Month first", year_first: "Year first" },
  },
  { pointer: "/decimal_mark", label: "Decimal mark", choices: { point: "Point", comma: "Comma" } },
  { pointer: "/duration_unit", label: "Unit of durations", choices: { ...UNITS, day: "Days" } },
  {
    pointer: "/timestamp_unit",
    label: "Unit of numeric times",
    choices: { ...UNITS, day: "Spreadsheet days" },
  },
  {
    pointer: "/log_timezone",
    label: "Zone of the log’s times",
    kind: TIMEZONE,
    optional: "The cell’s",
    hint: "Such as UTC, if times without an offset are not local",
  },
  {
    pointer: "/mean_duration",
    label: "Mean call length",
    kind: NUMBER,
    hint: "For counters with no attempts: in seconds, or the unit of durations",
  },
  {
    pointer: "/erlangs_scale",
    label: "Scale of Erlangs",
    optional: "1",
    hint: "The channels for a share, channels/100 for a percentage, 1/24 for a day’s sum",
  },
  {
    pointer: "/where",
    label: "Only rows with",
    kind: LINES,
    optional: "Every row",
    hint: "A condition on each line, such as cell_id=A1",
  },
].map((spec) => ({ optional: "Automatic", code: spec.pointer.slice(1), ...spec }));

/** The options that apply to a sales log, whose columns are fixed. */
export const SALES_OPTIONS = LOG_OPTIONS.filter(({ code }) =>
  [
    "date_order",
    "decimal_mark",
    "duration_unit",
    "timestamp_unit",
    "log_timezone",
    "where",
  ].includes(code),
);

/**
 * Returns the form errors for a refused log: those of the API's `errors` that point to a field, or
 * else one for each of `options` that the API's `message` names.
 */
export function errorsAtOptions({ errors, message }, options) {
  // "where" is more often the English word than the option.
  const words = message.split(/\W+/).filter((word) => word !== "where");
  const named = options.filter(({ pointer }) => words.includes(pointer.slice(1)));
  const detail = named.length > 1 ? "This may settle it" : "Set this to read the log";
  const placed = errors.filter(({ pointer }) => pointer);
  return placed.length ? placed : named.map(({ pointer }) => ({ pointer, detail }));
}
