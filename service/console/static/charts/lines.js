import { box, element } from "../dom.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { axis, chart, colour } from "./plot.js";

const MOST_POINTS = 60;

/** A chart's legend. Each entry has a `name`, a `tint` (colour name) and perhaps a `shape`. */
export function legendOf(entries) {
  const keyOf = ({ name, tint, shape = "line" }) => {
    const sample = element("i", { className: shape });
    sample.style.color = colour(tint);
    return element("span", {}, sample, name);
  };
  return box("legend", entries.map(keyOf));
}

/**
 * Draws a line chart. Each of `lines` has a `name`, a `tint` (colour name) and `values`, and may
 * have a `shape`: dashed, area or bars. Value i is drawn at i + ½ on the axis `x`, and `x.name(i)`
 * puts that position into words.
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
