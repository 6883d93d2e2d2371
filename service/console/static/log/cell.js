// What a fit needs besides the log: the time zone, the channels and the economics.

import { expected } from "../api.js";
import { zoneOf } from "../policy/zoned-time.js";
import { DEMAND_SECTION, UNITS_SECTION, problemField } from "../problem/layout.js";
import { SECONDS } from "../problem/parts.js";
import { ZONE } from "./options.js";

const OPTIONS = ["/secondary_service_rate", "/max_preemption_probability", "/daily/secondary"];

export const CELL_SECTIONS = [
  { fields: [ZONE, ...["/channels", "/preemption_cost"].map(problemField)] },
  DEMAND_SECTION,
  UNITS_SECTION,
  { title: "More options", folded: true, fields: OPTIONS.map(problemField) },
];

/** The form's values for a market's problem. UTC on a daily cycle may be nobody's choice. */
export function cellOf(problem) {
  const varies = problem.daily?.secondary.some((factor) => factor !== 1);
  const chosen = problem.fitted || zoneOf(problem) !== "UTC";
  return {
    ...problem,
    timezone: chosen ? zoneOf(problem) : undefined,
    daily: varies ? problem.daily : {},
  };
}

/** The model's prices for the log's rates, with its daily cycle where the API allows one. */
export async function solveModel(api, { timezone, daily: { secondary }, ...economics }, estimate) {
  const rounded = (value) => Number(value.toPrecision(6));
  const perUnit = (hourly) => rounded((hourly * SECONDS[economics.time_unit]) / SECONDS.hour);
  const problem = {
    ...economics,
    primary_rate: perUnit(estimate.arrival_rate),
    service_rate: perUnit(estimate.service_rate),
    daily: secondary && { timezone, secondary },
  };
  const primary = estimate.daily_factors?.map((factor) => Number(factor.toPrecision(4)));
  try {
    if (primary) return await api.solve({ ...problem, daily: { timezone, primary, secondary } });
  } catch (error) {
    if (expected(error).status !== 422) throw error;
  }
  return api.solve(problem);
}
