import { exact } from "../format.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { axis, chart, colour, countAxis } from "./plot.js";

const MOST_BARS = 80;

/** Splits `values` into runs of equal ones, each with its `value` and `first` and `last` index. */
export function runsOf(values) {
  const runs = [];
  values.forEach((value, index) => {
    if (runs.at(-1)?.value === value) runs.at(-1).last = index;
    else runs.push({ value, first: index, last: index });
  });
  return runs;
}

function shadeRefusals({ ctx, bbox, valToPos }, values) {
  for (const { first, last } of runsOf(values).filter(({ value }) => value === null)) {
    const left = Math.max(bbox.left, valToPos(first - 0.5, "x", true));
    const width = Math.max(0, valToPos(last + 0.5, "x", true) - left);
    ctx.save();
    // Pale, so that it is not taken for a tall bar.
    ctx.fillStyle = `${colour("refused")}66`;
    ctx.fillRect(left, bbox.top, width, bbox.height);
    Object.assign(ctx, { fillStyle: colour("muted"), textAlign: "center", textBaseline: "middle" });
    ctx.translate(left + width / 2, bbox.top + bbox.height / 2);
    if (width < 1.2 * ctx.measureText("Refused").width) ctx.rotate(-Math.PI / 2);
    if (width > 14 * devicePixelRatio) ctx.fillText("Refused", 0, 0);
    ctx.restore();
  }
}

/**
 * Charts `values` by occupancy, starting at `from`: as bars, or as an area if there are many. Null
 * is a refusal. Charts with the same `extent`, [low, high], share a scale.
 */
export function barChart({ title, summary, values, format, tint, from = 0, extent }) {
  const label = "Busy channels";
  const shown = values.slice(from);
  const stops = shown.map((_, index) => from + index);
  const stroke = colour(tint);
  const bars = { fill: stroke, width: 0, paths: uPlot.paths.bars({ size: [0.8, Infinity] }) };
  const area = { fill: `${stroke}33`, width: 2 };

  function describe(x) {
    const index = Math.round(x);
    const value = values[index];
    if (value === undefined) return null;
    return `${label} ${exact(index)}: ${value === null ? "refused" : format(value)}`;
  }

  return chart({
    title,
    summary,
    describe,
    x: { axis: countAxis(label), range: [from - 0.5, values.length - 0.5], stops },
    y: { axis: axis(format), range: (_, __, highest) => [0, 1.08 * (extent?.[1] ?? highest) || 1] },
    data: [stops, shown],
    series: [{ stroke, points: { show: false }, ...(shown.length > MOST_BARS ? area : bars) }],
    paint: (plot) => shadeRefusals(plot, values),
  });
}
