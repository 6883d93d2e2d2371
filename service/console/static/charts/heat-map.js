import { element } from "../dom.js";
import { middlesOf } from "./keys.js";
import { chart, colour } from "./plot.js";

const channelsOf = (hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16));

/** A gradient of 256 RGBA colours through the hex colours `stops`, which are evenly spaced. */
function shadesOf(stops) {
  const points = stops.map(channelsOf);
  return Array.from({ length: 256 }, (_, level) => {
    const position = (level / 256) * (points.length - 1);
    const [from, to] = points.slice(Math.floor(position));
    return [...from.map((start, index) => start + (to[index] - start) * (position % 1)), 255];
  });
}

/** [least, greatest] of `values`, ignoring nulls (refusals). Empty if all are null. */
export function extentOf(values) {
  const offered = values.filter((value) => value !== null);
  if (!offered.length) return [];
  return [Math.min, Math.max].map((pick) => offered.reduce((best, value) => pick(best, value)));
}

/** An image with one pixel for each cell, and the first row at the bottom. */
function imageOf(columns, shadeOf) {
  const [width, height] = [columns.length, columns[0].length];
  const pixels = new ImageData(width, height);
  columns.forEach((column, x) =>
    column.forEach((value, y) =>
      pixels.data.set(shadeOf(value), 4 * ((height - 1 - y) * width + x)),
    ),
  );
  const canvas = element("canvas", { width, height });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}

function legendOf(stops, extent, hasRefusals) {
  const ramp = element("i", { className: "ramp" });
  const varies = extent[0] !== extent[1];
  ramp.style.background = varies ? `linear-gradient(to right, ${stops})` : stops[0];
  const scale = extent.length > 0 && element("span", {}, extent[0], ramp, varies && extent[1]);
  const refused = hasRefusals && element("span", {}, element("i"), "Refused");
  return element("div", { className: "legend" }, scale, refused);
}

/**
 * Draws a heat map of `columns[i][j]`, with i along the axis `x` and j along `y`. Null is a
 * refusal. `x.name(i)` and `y.name(j)` put a position into words. Maps with the same `extent`,
 * [low, high], share a colour scale.
 */
export function heatMap({ title, summary, columns, format, tint, x, y, extent: shared }) {
  const values = columns.flat();
  const extent = shared ?? extentOf(values);
  const [low, high] = extent;
  const stops = colour(`${tint}-ramp`).split(/,\s*/);
  const shades = shadesOf(stops);
  const refused = [...channelsOf(colour("refused")), 255];
  const image = imageOf(columns, (value) =>
    value === null ? refused : shades[Math.round((255 * (value - low)) / (high - low || 1))],
  );

  function describe(atX, atY) {
    const cell = (at, [start, end], count) => Math.floor((count * (at - start)) / (end - start));
    const [i, j] = [cell(atX, x.range, image.width), cell(atY, y.range, image.height)];
    const value = columns[i]?.[j];
    if (value === undefined) return null;
    return `${x.name(i)}, ${y.name(j)}: ${value === null ? "refused" : format(value)}`;
  }

  function paint({ ctx, bbox }) {
    ctx.imageSmoothingEnabled = false;
    ctx.drawImage(image, bbox.left, bbox.top, bbox.width, bbox.height);
  }

  const legend = legendOf(stops, extent.map(format), values.includes(null));
  const frame = {
    data: [x.range, y.range],
    series: [{ paths: () => null, points: { show: false } }],
  };
  const axes = {
    x: { ...x, stops: middlesOf(x.range, image.width) },
    y: { ...y, stops: middlesOf(y.range, image.height) },
  };
  return chart({ title, summary, describe, paint, legend, ...axes, ...frame });
}
