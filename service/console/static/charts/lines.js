import { box, element } from "../dom.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { axis, chart, colour } from "./plot.js";

const MOST_POINTS = 60;

/** The key to a chart. Each entry has a `name` and a `tint`, and may have a `shape`. */
export function legendOf(entries) {
  const keyOf = ({ name, tint, shape = "line" }) => {
    const sample = element("i", { className: shape });
    sample.style.color = colour(tint);
    return element("span", {}, sample, name);
  };
  return box("legend", entries.map(keyOf));
}

/**
 * Each of `lines` has a `name`, a `tint` and `values`, and may have the `shape` dashed, area
 * or bars.
 * Value i stands at i + ½ in the range of `x`, and `x.name(i)` says where that is.
 */
export function lineChart({ title, summary, lines, format, x }) {
  const positions = lines[0].values.map((_, index) => index + 0.5);

  function describe(at) {
    const index = Math.floor(at);
    if (lines[0].values[index] == null) return null;
    const readings = lines.map(({ name, values }) => `${name} ${format(values[index])}`);
    return `${x.name(index)}: ${readings.join(" · ")}`;
  }

  const series = lines.map(({ tint, shape = "line" }) => ({
    stroke: colour(tint),
    points: {
      show: shape === "line" && positions.length <= MOST_POINTS,
      size: 6,
      fill: colour(tint),
    },
    ...{
      line: { width: 2 },
      dashed: { width: 1.5, dash: [5, 4].map((length) => length * devicePixelRatio) },
      area: { width: 2, fill: `${colour(tint)}33` },
      bars: { width: 0, fill: colour(tint), paths: uPlot.paths.bars({ size: [0.7, 60] }) },
    }[shape],
  }));
  const range = (_, low, high) => [1.1 * Math.min(0, low), 1.1 * Math.max(0, high) || 1];
  return chart({
    title,
    summary,
    describe,
    x: { ...x, stops: positions },
    y: { axis: axis(format), range },
    data: [positions, ...lines.map(({ values }) => values)],
    series,
    legend: legendOf(lines),
  });
}
