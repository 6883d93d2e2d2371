import { barChart } from "../charts/bars.js";
import { button, element, figure, listItems, paragraph } from "../dom.js";
import { amount, clock, duration, exact, plural } from "../format.js";
import { SECONDS } from "../problem/layout.js";

function figuresOf(estimate) {
  const unit = estimate.time_unit;
  const likely = ({ low, high }) => `per ${unit} (95%: ${amount(low)} to ${amount(high)})`;
  return [
    figure("Calls", exact(estimate.calls)),
    figure(
      "Primary arrivals",
      amount(estimate.arrival_rate),
      likely(estimate.arrival_rate_interval),
    ),
    figure(
      "Completion rate",
      amount(estimate.service_rate),
      likely(estimate.service_rate_interval),
    ),
    figure("Mean call", duration(estimate.mean_duration * SECONDS[unit])),
  ];
}

function skippedRows({ count, rows }) {
  const partly = rows.length < count ? `, of which the first ${rows.length}` : "";
  const lines = listItems(rows.map(({ line, reason }) => `Line ${line}: ${reason}`));
  return element(
    "details",
    {},
    element("summary", {}, `${plural(count, "row")} skipped${partly}`),
    element("ul", { className: "skipped", tabIndex: 0 }, lines),
  );
}

function dailyOffer({ daily_factors: factors, timezone }, onAccept) {
  const chart = barChart({
    title: "Arrivals by hour, against the day’s mean",
    summary: `Busiest from ${clock(factors.indexOf(Math.max(...factors)))}`,
    label: "Hour",
    values: factors,
    format: (factor) => `${amount(factor)}×`,
    tint: "share",
  });
  const note = timezone
    ? `Hours are in ${timezone}.`
    : "Hours follow the log’s clock: check the time zone in the form.";
  const offer = [button("Use this daily cycle", onAccept), paragraph("hint", note)];
  return element("div", {}, chart, element("div", { className: "row" }, offer));
}

export function estimateView(estimate, onDailyAccepted) {
  return [
    element("dl", { className: "figures" }, figuresOf(estimate)),
    element("ul", { className: "warnings" }, listItems(estimate.warnings)),
    estimate.skipped.count > 0 && skippedRows(estimate.skipped),
    estimate.daily_factors && dailyOffer(estimate, onDailyAccepted),
  ];
}
