// Which charts show a policy, and what they say in words.

import { barChart, runsOf } from "../charts/bars.js";
import { extentOf, heatMap } from "../charts/heat-map.js";
import { axis, countAxis, weekAxis } from "../charts/plot.js";
import { clock, exact, percent, priceFormat } from "../format.js";

const MOST_RUNS_SPELLED_OUT = 4;
const NEGLIGIBLE_SHARE = 1e-6;

const onOffer = (prices, admit) => prices.map((price, index) => (admit[index] ? price : null));

/** The occupancy at which charts start: 0, unless many low occupancies almost never occur. */
export function firstLikelyOccupancy({ occupancy_distribution: shares, indexed_by }) {
  let below = 0;
  const first = shares.findIndex((share) => (below += share) > NEGLIGIBLE_SHARE);
  const worthIt = indexed_by !== "state" && first > shares.length / 4;
  return worthIt ? Math.max(0, Math.min(first, shares.length - 20)) : 0;
}

function rangeInWords(values, format) {
  const [low, high] = extentOf(values).map(format);
  if (low === undefined) return "Always refused";
  return low === high ? `Always ${low}` : `From ${low} to ${high}`;
}

function pricesInWords(prices, format) {
  const runs = runsOf(prices);
  if (runs.length === 1) return rangeInWords(prices, format);
  if (runs.length > MOST_RUNS_SPELLED_OUT) {
    const { value, first } = runs.at(-1);
    return (
      rangeInWords(prices, format) + (value === null ? `; refused from ${exact(first)} busy` : "")
    );
  }
  const words = runs.map(({ value, first, last }) => {
    const where = first === last ? exact(first) : `${exact(first)}–${exact(last)}`;
    return `${value === null ? "refused" : format(value)} with ${where} busy`;
  });
  return words.join("; ");
}

function stateAxes(columns) {
  const counting = (label, count) => ({
    axis: countAxis(`${label} calls`),
    range: [-0.5, count - 0.5],
    name: (index) => `${index} ${label.toLowerCase()}`,
  });
  return { x: counting("Primary", columns.length), y: counting("Secondary", columns[0].length) };
}

function dayAxis({ rows, problem }) {
  const hours = 24 / rows.length;
  return {
    axis: axis(clock, { label: `Time of day (${problem.daily.timezone})`, incrs: [3, 6, 12] }),
    range: [0, 24],
    name: (slot) => `${clock(slot * hours)}–${clock((slot + 1) * hours)}`,
  };
}

const timeAxes = (policy, from) => ({
  x: policy.schedule ? weekAxis(policy.schedule.timezone) : dayAxis(policy),
  y: {
    axis: countAxis("Busy channels"),
    range: [from - 0.5, policy.problem.channels - 0.5],
    name: (index) => `${exact(from + index)} busy`,
  },
});

function measureChart(policy, from, { valuesOf, inWords = rangeInWords, ...look }) {
  if (policy.indexed_by === "occupancy") {
    const values = valuesOf(policy);
    return barChart({ ...look, summary: inWords(values, look.format), values, from });
  }
  const rows = policy.schedule?.hours.map((row) => policy.rows[row]) ?? policy.rows;
  const columns = rows.map((row) => valuesOf(row).slice(from));
  const axes = policy.indexed_by === "state" ? stateAxes(columns) : timeAxes(policy, from);
  return heatMap({ ...look, ...axes, columns, summary: rangeInWords(columns.flat(), look.format) });
}

export const secondaryPrices = (row) => onOffer(row.prices, row.admit);

/**
 * Charts of the secondaries' prices, and of the primaries' if they pay, from the occupancy `from`.
 * `extent`, [low, high], fixes the scale of the secondaries' chart.
 */
export function priceCharts(policy, from, extent) {
  const { currency, primary_pricing } = policy.problem;
  const chartOf = (title, pricing, more) =>
    measureChart(policy, from, {
      title: currency ? `${title} (${currency})` : title,
      format: priceFormat(pricing),
      tint: "price",
      ...more,
    });
  return [
    chartOf("Price of a secondary call", policy.problem, {
      valuesOf: secondaryPrices,
      inWords: pricesInWords,
      extent,
    }),
    primary_pricing &&
      chartOf("Price of a primary call", primary_pricing, {
        valuesOf: (row) => onOffer(row.primary_prices, row.primary_admit),
      }),
  ];
}

export function chartsOf(policy, from) {
  const shares = policy.occupancy_distribution;
  const likeliest = shares.indexOf(extentOf(shares)[1]);
  return [
    priceCharts(policy, from),
    measureChart(policy, from, {
      title: "Risk that a new call is evicted",
      format: percent,
      tint: "risk",
      valuesOf: (row) => row.preemption_risks,
    }),
    barChart({
      title: "Time spent at each occupancy",
      summary: `Most often ${exact(likeliest)} busy; full ${percent(shares.at(-1))} of the time`,
      values: shares,
      format: percent,
      tint: "share",
      from,
    }),
  ];
}
