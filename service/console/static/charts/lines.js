import { box, element } from "../dom.js";
import { axis, chart, colour } from "./plot.js";

const MOST_POINTS = 60;

function keyOf({ name, tint, dashed }) {
  const sample = element("i", { className: dashed ? "line dashed" : "line" });
  sample.style.color = colour(tint);
  return element("span", {}, sample, name);
}

/**
 * Each of `lines` has a `name`, a `tint` and `values`, and may be `dashed` or `filled`.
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

  const series = lines.map(({ tint, dashed, filled }) => ({
    stroke: colour(tint),
    fill: filled ? `${colour(tint)}33` : null,
    width: dashed ? 1.5 : 2,
    dash: dashed ? [5, 4].map((length) => length * devicePixelRatio) : [],
    points: { show: !dashed && positions.length <= MOST_POINTS, size: 6, fill: colour(tint) },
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
    legend: box("legend", lines.map(keyOf)),
  });
}
