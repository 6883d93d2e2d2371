// What was found in a log, and how it was read.

import { lineChart } from "../charts/lines.js";
import { weekAxis } from "../charts/plot.js";
import { box, element, figure, figureList, folded, paragraph } from "../dom.js";
import { amount, duration, exact, hourOfWeek, plural } from "../format.js";
import { noteList, skippedRows, warningList } from "../notes.js";
import { ROLES } from "./options.js";

// Matches warnings that the traffic breaks the model's assumptions. A fit does not use the model,
// so these are shown collapsed.
const ABOUT_THE_MODEL =
  /^(Call lengths are far|Arrivals |The arrival rate changes|This traffic|If blocked)/;

function figuresOf({ calls, arrival_rate, mean_duration, columns }) {
  const used = Object.entries(columns).map(([role, column]) =>
    element("li", {}, ROLES[role] ?? role.replaceAll("_", " "), " ", element("code", {}, column)),
  );
  const list = element("ul", { className: "columns" }, used);
  return [
    figure("Calls", exact(calls)),
    figure("Arrivals per hour", amount(arrival_rate)),
    figure("Mean call", duration(mean_duration * 3600)),
    box("", element("dt", {}, "Columns used"), element("dd", {}, list)),
  ];
}

export function summaryOf(estimate) {
  const notes = estimate.warnings.filter((text) => ABOUT_THE_MODEL.test(text));
  return [
    figureList(figuresOf(estimate)),
    warningList(estimate.warnings.filter((text) => !notes.includes(text))),
    skippedRows(estimate.skipped),
    notes.length > 0 &&
      folded(`${plural(notes.length, "note")} on this traffic and the model`, noteList(notes)),
  ];
}

export function loadView({ weekly_load: load, timezone }, channels) {
  if (!load?.peak.some((value) => value !== null)) return null;
  const peak = Math.max(...load.peak);
  const busiest = load.mean.indexOf(Math.max(...load.mean));
  const lines = [
    { name: "Mean", values: load.mean, tint: "price", shape: "area" },
    { name: "Peak", values: load.peak, tint: "share" },
    channels > 0 && {
      name: "Channels",
      values: load.mean.map(() => channels),
      tint: "risk",
      shape: "dashed",
    },
  ];
  const excess = `The log has up to ${amount(peak)} calls at once, but the cell has ${plural(channels, "channel")}. Check “Channels”, and that the log is of one cell.`;
  return [
    lineChart({
      title: "Primary calls in progress over the week",
      summary: `Busiest on ${hourOfWeek(busiest)}; at most ${amount(peak)} at once`,
      lines: lines.filter(Boolean),
      format: amount,
      x: weekAxis(timezone ?? "the log’s clock: no time zone yet"),
    }),
    channels > 0 && peak > channels && paragraph("notice", excess),
  ];
}
