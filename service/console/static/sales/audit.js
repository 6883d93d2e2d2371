// An audit: what some prices promised, beside what their sales earned.

import { lineChart } from "../charts/lines.js";
import { dateAxis } from "../charts/plot.js";
import { banner, box, element, figure, figureList, paragraph, table } from "../dom.js";
import { amount, day, duration, exact, moneyLike, percent, plural } from "../format.js";
import { skippedRows, warningList } from "../notes.js";
import { moneyRate } from "../policy/profit.js";
import { SECONDS } from "../problem/parts.js";
import { learnedChart } from "./learned.js";

const DAY_SECONDS = 86_400;

/** Each verdict's name, and the kind of banner or tag that shows it. */
export const VERDICTS = {
  short: { name: "Short", kind: "bad" },
  on_track: { name: "On track", kind: "good" },
  ahead: { name: "Ahead", kind: "good" },
  too_early: { name: "Too early", kind: "plain" },
};

const orDash = (format, value) => (value === null ? "–" : format(value));

/** The observed value against the promised, such as "38% below", or null if not comparable. */
export function gapInWords({ promised, observed }) {
  if (observed === null || promised <= 0) return null;
  const gap = Math.round((100 * (observed - promised)) / promised);
  return gap ? `${exact(Math.abs(gap))}% ${gap < 0 ? "below" : "above"}` : "level with";
}

function verdictOf(audit, money, action) {
  const causes = audit.findings.map(({ detail, cost }) => {
    const size = money(Math.abs(cost));
    const effect = ` That ${cost < 0 ? "gains" : "costs"} about ${size} ${moneyRate(audit)}.`;
    return element("li", {}, detail, size !== money(0) && effect);
  });
  const { kind } = VERDICTS[audit.verdict];
  return banner(kind, audit.summary, element("ul", {}, causes), action && box("row", action));
}

function figuresOf(audit, money) {
  const { profit_rate: profit, attempts, sales, evictions } = audit;
  const gap = gapInWords(profit);
  return [
    figure("Earned", orDash(money, profit.observed), [
      moneyRate(audit),
      gap && `, ${gap} the promise`,
    ]),
    figure("Promised", money(profit.promised), `${moneyRate(audit)}, for those hours`),
    figure("Sales", exact(sales), `of ${plural(attempts, "attempt")}; ${exact(evictions)} evicted`),
  ];
}

function dayChart({ days, profit_rate, time_unit, currency, start, end }) {
  // A day with no attempts keeps its place, as a gap.
  const [first, last] = [days[0], days.at(-1)].map(({ date }) => Date.parse(date) / 1000);
  const dates = Array.from({ length: (last - first) / DAY_SECONDS + 1 }, (_, index) =>
    new Date(1000 * (first + index * DAY_SECONDS)).toISOString().slice(0, 10),
  );
  const earned = new Map(days.map(({ date, profit }) => [date, profit]));
  const promised = (profit_rate.promised * DAY_SECONDS) / SECONDS[time_unit];
  return lineChart({
    title: currency ? `Profit by day (${currency})` : "Profit by day",
    summary: `Sales from ${day(start)} to ${day(end)}. The first and last day may be partial`,
    lines: [
      {
        name: "Earned",
        values: dates.map((date) => earned.get(date) ?? null),
        tint: "price",
        shape: "bars",
      },
      {
        name: "Promised for a mean day",
        values: dates.map(() => promised),
        tint: "risk",
        shape: "dashed",
      },
    ],
    format: Math.abs(promised) < 100 ? moneyLike(promised) : amount,
    x: dateAxis(dates),
  });
}

function comparisonTable(audit, money) {
  const rows = [
    [`Profit per ${audit.time_unit}`, audit.profit_rate, money],
    [`Attempts per ${audit.time_unit}`, audit.attempt_rate, amount],
    ["Quotes accepted", audit.acceptance, percent],
    ["Sales evicted", audit.preemption_probability, percent],
    ["Mean call", audit.mean_duration, (length) => duration(length * SECONDS[audit.time_unit])],
  ].map(([label, { promised, observed, low, high }, format]) => [
    label,
    format(promised),
    orDash(format, observed),
    low === null || high === null ? "–" : `${format(low)} to ${format(high)}`,
  ]);
  return box(
    "stack close parts",
    element("h3", {}, "The promise, part by part"),
    table(["Figure", "Promised", "Observed", "Within chance"], rows),
    paragraph("hint", "Chance cannot explain a promise outside the last column’s range."),
  );
}

/** Draws an audit. `action` is a button to show with the verdict. */
export function auditView(audit, action) {
  const money = moneyLike(audit.profit_rate.promised);
  return [
    verdictOf(audit, money, action),
    figureList(figuresOf(audit, money)),
    warningList(audit.warnings),
    skippedRows(audit.skipped),
    audit.days.length > 0 && dayChart(audit),
    box(
      "pair",
      comparisonTable(audit, money),
      audit.learned && learnedChart(audit.learned, audit.currency),
    ),
  ];
}
