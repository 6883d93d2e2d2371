import { byId, figure, fill, listItems, saveFile, say } from "../dom.js";
import { amount, inCurrency, percent, sentence } from "../format.js";
import { chartsOf, firstLikelyOccupancy } from "./charts.js";
import { priceTable } from "./csv.js";

function figuresOf({ metrics, problem, discounted_value }) {
  const perTime = `per ${problem.time_unit}`;
  const moneyRate = `${problem.currency ?? ""} ${perTime}`;
  const penalties = `after ${amount(metrics.penalty_rate)} in penalties`;
  return [
    figure("Profit", amount(metrics.profit_rate), `${moneyRate}, ${penalties}`),
    discounted_value !== null &&
      figure("Discounted profit", amount(discounted_value), "from an empty cell"),
    figure("Secondary calls", amount(metrics.secondary_admission_rate), `admitted ${perTime}`),
    figure("Evicted", percent(metrics.preemption_probability), "of those admitted"),
    figure("Blocked", percent(metrics.primary_blocking_probability), "of primary calls"),
    figure("In use", percent(metrics.utilization), "of the channels"),
  ];
}

function warningsOf({ warnings, optimality_gap: gap, metrics, discounted_value, problem }) {
  const matters = gap > 1e-3 * Math.abs(discounted_value ?? metrics.profit_rate) && gap > 1e-9;
  const bound = `the best possible prices earn at most ${inCurrency(amount(gap), problem.currency)} more`;
  return [...warnings, ...(matters ? [bound] : [])].map(sentence);
}

/** The policy, and whether it still answers the form. `followers` are told of both. */
export function pricesPanel(followers) {
  const [zoom, download] = [byId("zoom"), byId("download")];
  let shown;

  function setStatus(state, text, failure = "") {
    say(byId("status"), text, state);
    document.body.dataset.prices = state;
    download.disabled = state !== "current";
    byId("failure").hidden = !failure;
    byId("failure-detail").textContent = failure;
  }

  function drawCharts() {
    const first = firstLikelyOccupancy(shown);
    byId("zoom-choice").hidden = first === 0;
    byId("charts").className = `by-${shown.indexed_by}`;
    fill(byId("charts"), chartsOf(shown, zoom.checked ? first : 0));
  }

  zoom.onchange = drawCharts;
  download.onclick = () =>
    saveFile(`prices-${shown.id.slice(0, 8)}.csv`, "text/csv", priceTable(shown));

  return {
    expect() {
      setStatus("solving", "Solving…");
      for (const follower of followers) follower.outdate();
    },

    halt(reason, failure) {
      setStatus("halted", `${shown ? "Out of date" : "No prices"}: ${reason}`, failure);
    },

    show(policy) {
      shown = policy;
      byId("answer").hidden = false;
      fill(byId("metrics"), figuresOf(policy));
      fill(byId("warnings"), listItems(warningsOf(policy)));
      drawCharts();
      setStatus("current", "Up to date");
      for (const follower of followers) follower.show(policy);
    },
  };
}
