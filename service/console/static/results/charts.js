// Which charts show a policy, and what they say in words.

import { barChart, runsOf } from "../charts/bars.js";
import { extentOf, heatMap } from "../charts/heat-map.js";
import { axis, countAxis } from "../charts/plot.js";
import { clock, exact, percent } from "../format.js";

const MOST_RUNS_SPELLED_OUT = 4;
const NEGLIGIBLE_SHARE = 1e-6;

const onOffer = (prices, admit) => prices.map((price, index) => (admit[index] ? price : null));

/** Where to start the axis to skip a long stretch that the cell almost never visits, or 0. */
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

function pricesInWords(prices) {
  const runs = runsOf(prices);
  if (runs.length === 1) return rangeInWords(prices, exact);
  if (runs.length > MOST_RUNS_SPELLED_OUT) {
    const { value, first } = runs.at(-1);
    return (
      rangeInWords(prices, exact) + (value === null ? `; refused from ${exact(first)} busy` : "")
    );
  }
  const words = runs.map(({ value, first, last }) => {
    const where = first === last ? exact(first) : `${exact(first)}–${exact(last)}`;
    return `${value === null ? "refused" : exact(value)} with ${where} busy`;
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

function timeAxes({ rows, problem }, from) {
  const hours = 24 / rows.length;
  const label = `Time of day (${problem.daily.timezone})`;
  return {
    x: {
      axis: axis(clock, { label, incrs: [3, 6, 12] }),
      range: [0, 24],
      name: (slot) => `${clock(slot * hours)}–${clock((slot + 1) * hours)}`,
    },
    y: {
      axis: countAxis("Busy channels"),
      range: [from - 0.5, problem.channels - 0.5],
      name: (index) => `${exact(from + index)} busy`,
    },
  };
}

function measureChart(policy, from, { valuesOf, inWords, ...look }) {
  if (policy.indexed_by === "occupancy") {
    const values = valuesOf(policy);
    const summary = inWords?.(values) ?? rangeInWords(values, look.format);
    return barChart({ ...look, summary, values, from });
  }
  const columns = policy.rows.map((row) => valuesOf(row).slice(from));
  const axes = policy.indexed_by === "state" ? stateAxes(columns) : timeAxes(policy, from);
  return heatMap({ ...look, ...axes, columns, summary: rangeInWords(columns.flat(), look.format) });
}

export function chartsOf(policy, from) {
  const { currency, primary_pricing } = policy.problem;
  const price = (title) => ({
    title: currency ? `${title} (${currency})` : title,
    format: exact,
    tint: "price",
  });
  const measures = [
    {
      ...price("Price of a secondary call"),
      valuesOf: (row) => onOffer(row.prices, row.admit),
      inWords: pricesInWords,
    },
    primary_pricing && {
      ...price("Price of a primary call"),
      valuesOf: (row) => onOffer(row.primary_prices, row.primary_admit),
    },
    {
      title: "Risk that a new call is evicted",
      format: percent,
      tint: "risk",
      valuesOf: (row) => row.preemption_risks,
    },
  ];
  const shares = policy.occupancy_distribution;
  const likeliest = shares.indexOf(extentOf(shares)[1]);
  return [
    ...measures.filter(Boolean).map((measure) => measureChart(policy, from, measure)),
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
