// Formats profits, each with a tag for its source: the model, a fit's backtest, a replay and so on.

import { figure, tag } from "../dom.js";
import { day, moneyLike } from "../format.js";

export const SOURCES = {
  model: () => tag("Model only", "untried"),
  heldOut: () => tag("Held out"),
  sales: () => tag("Held out, with sales"),
  replayed: () => tag("Tried on the log"),
  bound: () => tag("Upper bound", "plain"),
  guide: () => tag("A guide", "plain"),
};

/**
 * Where a policy's profit figure comes from, as a key of `SOURCES`. A fit with sales is known by
 * one of its warnings, as it has no field that says so.
 */
export function sourceOf({ problem: { fitted } }) {
  if (!fitted) return "model";
  const learned = fitted.warnings.some((text) => text.startsWith("Demand was learned from sales"));
  return learned ? "sales" : "heldOut";
}

/** A formatter that gives all of a policy's profits, revenues and penalties the same decimals. */
export const moneyOf = ({ metrics }) => moneyLike(metrics.revenue_rate);

export const moneyRate = ({ currency, time_unit }) =>
  `${currency ? `${currency} ` : ""}per ${time_unit}`;

export const profitFigure = (label, source, value, note) =>
  figure([label, " ", SOURCES[source]()], value, note);

/** The profit that a fit expects in one coming week. */
export function forecastFigure({ policy, advice, forecast: { low, high } }) {
  const money = moneyOf(policy);
  const trust = advice === "hold" ? "but only if this log is right" : "with 95% confidence";
  const note = `${moneyRate(policy.problem)}, ${trust}`;
  return figure("Expect in a coming week", `${money(low)} to ${money(high)}`, note);
}

export const datesOf = ({ first_day, last_day }) => `${day(first_day)} to ${day(last_day)}`;

/** Whether two fits learned from some of the same days. */
export const overlap = (a, b) => a && b && a.first_day <= b.last_day && b.first_day <= a.last_day;

export const NOT_HELD_OUT = "Not held out: these prices learned from some of the same days.";

export const sourceInWords = ({ problem: { fitted } }) =>
  fitted
    ? `Fitted to a log of ${datesOf(fitted)}, and scored on traffic that was held out of the fit.`
    : "The figures above are the model’s prediction. On real traffic, prices can earn far less.";
