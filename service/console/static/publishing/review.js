// What publishing would do, for the user to read before it is done.

import { extentOf } from "../charts/heat-map.js";
import { bold, box, element, figureList, paragraph, table } from "../dom.js";
import { percent } from "../format.js";
import { warningList } from "../notes.js";
import { warningsOf } from "../log/fit-view.js";
import { byline } from "../markets/revisions.js";
import { firstLikelyOccupancy, priceCharts, secondaryPrices } from "../policy/charts.js";
import {
  NOT_HELD_OUT,
  forecastFigure,
  moneyOf,
  moneyRate,
  overlap,
  profitFigure,
  sourceOf,
} from "../policy/profit.js";
import { isKnownZone, nowIn, zoneOf } from "../policy/zoned-time.js";
import { fieldChanges } from "./field-changes.js";
import { priceChangesInWords } from "./price-changes.js";

const section = (title, ...content) => box("stack close", element("h3", {}, title), content);

/** Names the prices' zone and the time there now, which is the quickest check of a zone. */
function clockNotice({ problem }) {
  const zone = zoneOf(problem);
  if (!zone) return null;
  const now = isKnownZone(zone)
    ? `, where it is now ${nowIn(zone).toISOString().slice(11, 16)}`
    : "";
  const doubt = zone === "UTC" && " That is right only if the cell’s own day keeps to UTC.";
  return paragraph(
    doubt ? "notice" : "",
    "The prices follow the clock of ",
    bold(zone),
    `${now}.`,
    doubt,
  );
}

/**
 * Shows a policy's profit. If `fit` was compared with this policy, that is its profit on the fit's
 * log. Otherwise it is the policy's own figure, with an offer to replay it on the chosen log.
 */
function profitOf(label, policy, replays, fit) {
  const { metrics, problem } = policy;
  const money = moneyOf(policy);
  const figure = (source, profit, evicted, more = "") =>
    profitFigure(
      label,
      source,
      money(profit),
      `${moneyRate(problem)}, ${percent(evicted)} evicted${more}`,
    );
  const shown = (...args) => figureList(figure(...args));
  if (fit?.current.id === policy.id) {
    const { profit_rate, preemption_probability } = fit.backtest.current;
    return shown("replayed", profit_rate.mean, preemption_probability.mean, ", on the fit’s log");
  }
  const own = shown(sourceOf(policy), metrics.profit_rate, metrics.preemption_probability);
  return box(
    "stack close",
    own,
    fit?.policy !== policy && replays.log.file && replays.viewOf(policy),
  );
}

function caveatOf(live, fresh, fit) {
  if (fit?.current.id === live.id)
    return overlap(live.problem.fitted, fresh.problem.fitted) && NOT_HELD_OUT;
  return !live.problem.fitted === !fresh.problem.fitted
    ? "Each figure is for the traffic that its own problem describes."
    : "The model’s figure has not been tried on traffic, so the two cannot be compared.";
}

function comparison(live, fresh, replays, fit) {
  const policies = [live, fresh];
  const offered = policies.flatMap((each) => (each.rows ?? [each]).flatMap(secondaryPrices));
  const from = Math.min(...policies.map(firstLikelyOccupancy));
  const charts = (label, policy) =>
    box("stack close", paragraph("hint", label), priceCharts(policy, from, extentOf(offered)));
  return [
    section(
      "Profit",
      box("pair", profitOf("Now", live, replays, fit), profitOf("After", fresh, replays, fit)),
      paragraph("hint", caveatOf(live, fresh, fit)),
    ),
    section("Fields", table(["Field", "Now", "After"], fieldChanges(live.problem, fresh.problem))),
    section(
      "Prices",
      paragraph("", priceChangesInWords(live, fresh)),
      box("pair", charts("Now", live), charts("After", fresh)),
    ),
  ];
}

/**
 * Shows what publishing a policy as the market `name` would change. `live` is that market with its
 * `policy`, or null if there is none.
 */
export function reviewOf({ policy, caution, fit }, name, live, replays) {
  const market = bold(name);
  if (live?.policy_id === policy.id)
    return paragraph("", market, ` already has these prices, at revision ${live.revision}.`);
  const replacing = live && [
    " is live. This replaces revision ",
    live.revision,
    " (",
    byline(live),
    ") for every broker at once. ",
  ];
  return [
    live
      ? paragraph("notice", market, replacing, caution)
      : paragraph(caution ? "notice" : "", market, " will be a new market. ", caution),
    fit && figureList(forecastFigure(fit), "metrics"),
    warningList(fit ? warningsOf(fit) : policy.warnings),
    clockNotice(policy),
    live
      ? comparison(live.policy, policy, replays, fit)
      : [
          profitOf("Profit", policy, replays, fit),
          priceCharts(policy, firstLikelyOccupancy(policy)),
        ],
  ];
}
