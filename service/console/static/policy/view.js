// A policy's figures and charts, drawn the same way on every page.

import { box, element, figure, figureList, fill } from "../dom.js";
import { amount, inCurrency, percent } from "../format.js";
import { warningList } from "../notes.js";
import { chartsOf, firstLikelyOccupancy } from "./charts.js";
import { moneyOf, moneyRate, profitFigure, sourceInWords, sourceOf } from "./profit.js";

function figuresOf(policy) {
  const { metrics, problem, discounted_value } = policy;
  const [money, source] = [moneyOf(policy), sourceOf(policy)];
  const penalties = `${moneyRate(problem)}, after ${money(metrics.penalty_rate)} in penalties`;
  const admitted = `admitted per ${problem.time_unit}`;
  const evicted = problem.waiting_room ? "Evicted for good" : "Evicted";
  return [
    profitFigure("Profit", source, money(metrics.profit_rate), penalties),
    discounted_value !== null &&
      profitFigure("Discounted profit", source, money(discounted_value), "from an empty cell"),
    figure("Secondary calls", amount(metrics.secondary_admission_rate), admitted),
    figure(evicted, percent(metrics.preemption_probability), "of those admitted"),
    figure("Blocked", percent(metrics.primary_blocking_probability), "of primary calls"),
    figure("In use", percent(metrics.utilization), "of the channels"),
  ];
}

function warningsOf(policy) {
  const { warnings, optimality_gap: gap, metrics, discounted_value, problem } = policy;
  const matters = gap > 1e-3 * Math.abs(discounted_value ?? metrics.profit_rate) && gap > 1e-9;
  if (!matters) return warnings;
  const more = inCurrency(moneyOf(policy)(gap), problem.currency);
  return [...warnings, `in the model, the best possible prices earn at most ${more} more`];
}

export function policyCharts(policy) {
  const first = firstLikelyOccupancy(policy);
  const charts = box(`charts by-${policy.indexed_by}`);
  const draw = () => fill(charts, chartsOf(policy, zoom.checked ? first : 0));
  const zoom = element("input", { type: "checkbox", checked: true, onchange: draw });
  const choice = "Leave out low occupancies that almost never occur";
  draw();
  return [charts, first > 0 && element("label", { className: "switch" }, zoom, choice)];
}

export const policyView = (policy, replays) => [
  figureList(figuresOf(policy), "metrics"),
  box(`source ${sourceOf(policy)}`, sourceInWords(policy), replays.viewOf(policy)),
  warningList(warningsOf(policy)),
  policyCharts(policy),
];
