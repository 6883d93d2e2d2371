// Shows a fit: whether to publish it, its forecast, and what it earned beside other prices.

import { lineChart } from "../charts/lines.js";
import { dateAxis } from "../charts/plot.js";
import { banner, box, figureList, paragraph } from "../dom.js";
import { percent } from "../format.js";
import { noteList, warningList } from "../notes.js";
import { downloads } from "../policy/downloads.js";
import {
  NOT_HELD_OUT,
  forecastFigure,
  moneyOf,
  moneyRate,
  overlap,
  profitFigure,
  sourceOf,
} from "../policy/profit.js";
import { policyCharts } from "../policy/view.js";
import { learnedChart } from "../sales/learned.js";

const ADVICE = { hold: "Hold this fit back", keep: "Keep the current prices" };
const DAY_MS = 86_400_000;
const CALENDARS = {
  flat: "only how busy the cell is: the time of day did not help",
  daily: "how busy the cell is, and the hour of the day",
  day_types: "how busy the cell is, and the hour on weekdays, Saturdays and Sundays",
  weekly: "how busy the cell is, and the hour of the week",
};

function periodOf(periods) {
  const gaps = periods
    .slice(1)
    .map(({ start }, i) => Date.parse(start) - Date.parse(periods[i].start));
  return Math.min(...gaps) > 2 * DAY_MS ? "week" : "day";
}

function caveatOf({ promised, fitted }, policy) {
  if (!fitted) return `The model alone predicts ${moneyOf(policy)(promised)}`;
  return overlap(fitted, policy.problem.fitted) && NOT_HELD_OUT;
}

function figuresOf({ policy, backtest, current, learned }) {
  const [money, unit] = [moneyOf(policy), moneyRate(policy.problem)];
  const lines = (...texts) => texts.map((text) => text && paragraph("", text));
  const tried = (label, source, { profit_rate: profit, preemption_probability: evicted }, more) =>
    profitFigure(
      label,
      source,
      money(profit.mean),
      lines(
        `${unit} (95%: ${money(profit.low)} to ${money(profit.high)})`,
        `${percent(evicted.mean)} of calls evicted`,
        more,
      ),
    );

  const limit = lines(unit, "with every call known in advance");
  return [
    tried("Fitted prices", sourceOf(policy), backtest.fitted),
    tried(current.name, "replayed", backtest.current, caveatOf(current, policy)),
    profitFigure("Foresight", learned ? "guide" : "bound", money(backtest.foresight), limit),
  ];
}

function periodChart({ policy, backtest: { periods }, current }, period) {
  const line = (name, field, more) => ({
    name,
    values: periods.map((each) => each[field]),
    ...more,
  });
  const wins = periods.filter(({ fitted, current }) => fitted > current).length;
  return lineChart({
    title: `Profit ${period} by ${period} (${moneyRate(policy.problem)})`,
    summary: `The fit earns more in ${wins} of ${periods.length} ${period}s, each priced without learning from it`,
    lines: [
      line("Fitted prices", "fitted", { tint: "price" }),
      line(current.name, "current", { tint: "risk" }),
      line("Foresight", "foresight", { tint: "share", shape: "dashed" }),
    ],
    format: moneyOf(policy),
    x: dateAxis(periods.map(({ start }) => start)),
  });
}

function gainInWords({ policy, gain: { mean, low, high }, current }) {
  const money = moneyOf(policy);
  const rival = current.name[0].toLowerCase() + current.name.slice(1);
  return `Gain over ${rival}: ${money(mean)} ${moneyRate(policy.problem)} (95%: ${money(low)} to ${money(high)}).`;
}

/** A banner if the API advises against publishing `fit`, or else nothing. */
export const adviceAgainst = ({ advice, advice_reason }) =>
  advice !== "replace" && banner("bad", ADVICE[advice], paragraph("", advice_reason));

/** A fit's warnings, less the one that its advice repeats. */
export const warningsOf = ({ warnings, advice_reason }) =>
  warnings.filter((text) => text !== advice_reason);

/**
 * Draws a fit. `fit` is the API's answer plus `current`, the prices that it was compared with:
 * their `id`, `name` and `promised` profit and, in `fitted`, the first and last day of their own
 * log if they have one.
 */
export function fitView(fit) {
  const { policy, backtest, calendar, learned, assumptions, log_timezone } = fit;
  return [
    adviceAgainst(fit),
    box(
      "forecast",
      figureList(forecastFigure(fit), "metrics"),
      paragraph("hint", gainInWords(fit)),
    ),
    figureList(figuresOf(fit), "backtest"),
    warningList(warningsOf(fit)),
    periodChart(fit, periodOf(backtest.periods)),
    learned && learnedChart(learned, policy.problem.currency),
    policyCharts(policy),
    noteList([
      `These prices follow ${CALENDARS[calendar]}.`,
      ...assumptions.filter((text) => !fit.warnings.includes(text)),
      ...(log_timezone ? [`Times without an offset were read in ${log_timezone}.`] : []),
    ]),
    downloads(policy),
  ];
}
