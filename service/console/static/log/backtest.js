// What a fit earned, beside the current prices and foresight.

import { lineChart } from "../charts/lines.js";
import { axis } from "../charts/plot.js";
import { box, element, paragraph } from "../dom.js";
import { day, percent } from "../format.js";
import { downloads } from "../policy/downloads.js";
import { NOT_HELD_OUT, moneyOf, moneyRate, overlap, profitFigure } from "../policy/profit.js";
import { policyCharts, warningList } from "../policy/view.js";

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

function figuresOf({ policy, backtest, current }) {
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
    tried("Fitted prices", "heldOut", backtest.fitted),
    tried(current.name, "replayed", backtest.current, caveatOf(current, policy)),
    profitFigure("Foresight", "bound", money(backtest.foresight), limit),
  ];
}

function periodChart({ policy, backtest: { periods }, current }, period) {
  const line = (name, field, more) => ({
    name,
    values: periods.map((each) => each[field]),
    ...more,
  });
  const wins = periods.filter(({ fitted, current }) => fitted > current).length;
  const dateAt = (position) => day(periods[Math.floor(position)].start, false);
  const splits = ({ width }) => {
    const stride = Math.ceil(periods.length / Math.max(1, Math.floor(width / 80)));
    return periods.map((_, index) => index + 0.5).filter((_, index) => index % stride === 0);
  };
  return lineChart({
    title: `Profit ${period} by ${period} (${moneyRate(policy.problem)})`,
    summary: `The fit earns more in ${wins} of ${periods.length} ${period}s, each priced without learning from it`,
    lines: [
      line("Fitted prices", "fitted", { tint: "price" }),
      line(current.name, "current", { tint: "risk" }),
      line("Foresight", "foresight", { tint: "share", dashed: true }),
    ],
    format: moneyOf(policy),
    x: {
      axis: axis(dateAt, { splits, grid: { show: false } }),
      range: [0, periods.length],
      name: dateAt,
    },
  });
}

/**
 * `fit` is the API's answer. Its `current` adds the other prices' `name`, their `promised` profit
 * and, if they were `fitted` too, their first and last day.
 */
export function backtestView(fit) {
  const { policy, backtest, calendar, warnings } = fit;

  return [
    element("dl", { className: "figures metrics" }, figuresOf(fit)),
    warningList(warnings),
    periodChart(fit, periodOf(backtest.periods)),
    policyCharts(policy),
    box(
      "row",
      paragraph("hint grow", `These prices follow ${CALENDARS[calendar]}.`),
      downloads(policy),
    ),
  ];
}
