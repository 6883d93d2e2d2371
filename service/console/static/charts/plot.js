// What every chart shares: a captioned uPlot that fits its box, and a readout of the value
// that the pointer or the arrow keys are at.

import { element, paragraph } from "../dom.js";
import { DAYS, day, exact, hourOfWeek } from "../format.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { followKeys } from "./keys.js";

const style = getComputedStyle(document.documentElement);
const WHOLE_STEPS = [1, 10, 100, 1000, 10_000].flatMap((power) => [power, 2 * power, 5 * power]);

export const colour = (name) => style.getPropertyValue(`--${name}`);

export function axis(format, more) {
  return {
    values: (_, ticks) => ticks.map((tick) => format(tick)),
    font: `12px ${style.fontFamily}`,
    labelFont: `12px ${style.fontFamily}`,
    labelSize: 18,
    stroke: colour("muted"),
    grid: { stroke: colour("wash"), width: 1 },
    ticks: { show: false },
    ...more,
  };
}

export const countAxis = (label) =>
  axis(exact, { label, incrs: WHOLE_STEPS, grid: { show: false } });

/** An axis of the week's 168 hours from Monday 00:00. `clock` names the time zone in its label. */
export const weekAxis = (clock) => ({
  axis: axis((hour) => DAYS[Math.floor(hour / 24)].slice(0, 3), {
    label: `Hour of the week (${clock})`,
    splits: () => DAYS.map((_, index) => 24 * index + 12),
    grid: { show: false },
  }),
  range: [0, 168],
  dividers: DAYS.slice(1).map((_, index) => 24 * (index + 1)),
  name: hourOfWeek,
});

/** An axis with one unit for each of `dates`, which labels as many as there is room for. */
export function dateAxis(dates) {
  const name = (position) => day(dates[Math.floor(position)], false);
  const splits = ({ width }) => {
    const stride = Math.ceil(dates.length / Math.max(1, Math.floor(width / 80)));
    return dates.map((_, index) => index + 0.5).filter((_, index) => index % stride === 0);
  };
  return { axis: axis(name, { splits, grid: { show: false } }), range: [0, dates.length], name };
}

function divide({ ctx, bbox, valToPos }, positions = []) {
  ctx.save();
  ctx.fillStyle = `${colour("ink")}22`;
  for (const at of positions)
    ctx.fillRect(Math.round(valToPos(at, "x", true)), bbox.top, devicePixelRatio, bbox.height);
  ctx.restore();
}

const fitLabels = (_, labels) =>
  14 + 7 * Math.max(3, ...(labels ?? []).map(({ length }) => length));

/**
 * Returns a captioned chart. `x` and `y` each have an `axis`, a `range` and the `stops` that the
 * arrow keys visit; only a heat map has stops along `y`. `summary` is the chart in words, and
 * `describe(x, y)` the text for one point. `paint` draws on top of the series.
 */
export function chart({ title, summary, describe, x, y, data, series, paint, legend }) {
  const readout = paragraph("hint", summary);
  const box = element("div", {
    className: "plot",
    role: "img",
    ariaLabel: `${title}. ${summary}`,
    tabIndex: 0,
  });

  function follow(plot) {
    const { left, top } = plot.cursor;
    const pointed = left >= 0 && describe(plot.posToVal(left, "x"), plot.posToVal(top, "y"));
    readout.textContent = pointed || summary;
  }

  const options = {
    padding: [10, 20, 0, 0],
    scales: { x: { time: false, range: () => x.range }, y: { range: y.range } },
    axes: [
      { size: 26, ...x.axis },
      { size: fitLabels, ...y.axis },
    ],
    series: [{}, ...series],
    legend: { show: false },
    cursor: { y: Boolean(y.stops), points: { show: false }, drag: { x: false } },
    hooks: {
      setCursor: [follow],
      draw: [(plot) => paint?.(plot), (plot) => divide(plot, x.dividers)],
    },
  };

  let plot;
  followKeys(box, x.stops, y.stops, (atX, atY) => {
    const isOn = atX !== undefined;
    const top = y.stops ? plot?.valToPos(atY, "y") : 0;
    plot?.setCursor(isOn ? { left: plot.valToPos(atX, "x"), top } : { left: -10, top: -10 }, false);
    readout.ariaLive = isOn ? "polite" : null;
    readout.textContent = isOn ? (describe(atX, atY) ?? "No value here") : summary;
  });

  const observer = new ResizeObserver(([{ contentRect }]) => {
    const size = { width: contentRect.width, height: contentRect.height };
    if (!box.isConnected) {
      observer.disconnect();
      plot?.destroy();
    } else if (!size.width)
      return; // in a place that is not on show
    else if (plot) plot.setSize(size);
    else plot = new uPlot({ ...options, ...size }, data, box);
  });
  observer.observe(box);
  return element("figure", {}, element("figcaption", {}, title), readout, box, legend);
}
