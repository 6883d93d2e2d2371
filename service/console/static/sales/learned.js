// The demand that was learned from sales, drawn over what callers really did.

import { legendOf } from "../charts/lines.js";
import { axis, chart, colour } from "../charts/plot.js";
import { amount, exact, percent, plural } from "../format.js";

const LEGEND = [
  { name: "Learned curve", tint: "price" },
  { name: "Really accepted (larger: more offers)", tint: "risk", shape: "dot" },
  { name: "Prices tried", tint: "share", shape: "area" },
];

function paintOffers({ ctx, bbox, valToPos }, { acceptance, lowest_price, highest_price }) {
  const [left, right] = [lowest_price, highest_price].map((price) => valToPos(price, "x", true));
  const most = Math.max(...acceptance.map(({ offered }) => offered));
  ctx.save();
  ctx.fillStyle = `${colour("share")}33`;
  ctx.fillRect(left - 1, bbox.top, right - left + 2, bbox.height);
  ctx.fillStyle = `${colour("risk")}cc`;
  for (const { price, offered, accepted } of acceptance) {
    const [x, y] = [valToPos(price, "x", true), valToPos(accepted / offered, "y", true)];
    ctx.beginPath();
    ctx.arc(x, y, (2 + 5 * Math.sqrt(offered / most)) * devicePixelRatio, 0, 2 * Math.PI);
    ctx.fill();
  }
  ctx.restore();
}

/** Charts the share of callers who pay each price, from a fit's or an audit's `learned`. */
export function learnedChart(learned, currency) {
  const { demand, acceptance, attempts, sales, lowest_price, highest_price } = learned;
  const curve = demand.points.map(({ price, rate }) => ({
    price,
    share: rate / demand.points[0].rate,
  }));
  const readings = [
    ...curve.map(({ price, share }) => ({ price, text: `${percent(share)} by the learned curve` })),
    ...acceptance.map(({ price, offered, accepted }) => ({
      price,
      text: `${percent(accepted / offered)} really accepted, ${exact(accepted)} of ${plural(offered, "offer")}`,
    })),
  ].sort((a, b) => a.price - b.price);
  const stops = readings.map(({ price }) => price);

  function describe(at) {
    const distance = ({ price }) => Math.abs(price - at);
    // At a tie, real offers win over the curve's point, since they come later in `readings`.
    const nearest = readings.reduce((best, each) =>
      distance(each) <= distance(best) ? each : best,
    );
    return `At ${amount(nearest.price)}: ${nearest.text}`;
  }

  const tried = [...new Set([lowest_price, highest_price].map(amount))].join(" to ");
  return chart({
    title: "Share of callers who pay each price",
    summary: `Learned from ${plural(attempts, "attempt")} and ${plural(sales, "sale")}, at ${tried}. At other prices it is less sure`,
    describe,
    x: {
      axis: axis(amount, { label: currency ? `Price (${currency})` : "Price" }),
      range: [0, 1.02 * Math.max(stops.at(-1), highest_price)],
      stops,
    },
    y: { axis: axis(percent), range: [0, 1] },
    data: [curve.map(({ price }) => price), curve.map(({ share }) => share)],
    series: [{ stroke: colour("price"), width: 2, points: { show: false } }],
    paint: (plot) => paintOffers(plot, learned),
    legend: legendOf(LEGEND),
  });
}
