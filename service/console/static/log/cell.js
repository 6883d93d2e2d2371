// What a fit needs besides the call log: the time zone, the channels and the economics.

import { Refusal, expected } from "../api.js";
import { duration } from "../format.js";
import { zoneOf } from "../policy/zoned-time.js";
import { DEMAND_SECTION, UNITS_SECTION, problemField } from "../problem/layout.js";
import { SECONDS } from "../problem/parts.js";
import { ZONE } from "./options.js";

// A dummy problem. The demand that an audit learns from sales does not depend on the policy.
const STAND_IN = {
  channels: 1,
  primary_rate: 1,
  preemption_cost: 0,
  demand: { kind: "linear", max_rate: 1, max_price: 1 },
};

function callLengthField(log) {
  const field = problemField("/secondary_service_rate");
  function hint(form) {
    if (log.sales.file) return "Sales that show a call length overrule this.";
    if (form.peek(field.pointer)) return field.hint(form);
    const mean = log.estimate ? `, ${duration(log.estimate.mean_duration * SECONDS.hour)}` : "";
    return `Their calls are assumed to last as long as the log’s${mean}. If not, give 1 / their mean length.`;
  }
  return { ...field, code: "secondary_service_rate", optional: "Automatic", wide: true, hint };
}

/** The sections of the cell's form. A sales log hides the fields that are learned from it. */
export function cellSections(log, salesBox) {
  const unlessLearned = (spec) =>
    spec.pointer === "/price_step"
      ? spec
      : { ...spec, when: (form) => !log.sales.file && (spec.when?.(form) ?? true) };
  const demand = [...DEMAND_SECTION.fields.map(unlessLearned), callLengthField(log)];
  const options = [
    problemField("/max_preemption_probability"),
    unlessLearned(problemField("/daily/secondary")),
  ];
  return [
    { fields: [ZONE, ...["/channels", "/preemption_cost"].map(problemField)] },
    { ...DEMAND_SECTION, intro: salesBox, fields: demand },
    UNITS_SECTION,
    { title: "More options", folded: true, fields: options },
  ];
}

/**
 * Turns a problem into the cell form's values. An unfitted problem's time zone is left blank if it
 * is UTC, which may be only the default.
 */
export function cellOf(problem) {
  const varies = problem.daily?.secondary?.some((factor) => factor !== 1);
  const chosen = problem.fitted || zoneOf(problem) !== "UTC";
  return {
    ...problem,
    timezone: chosen ? zoneOf(problem) : undefined,
    daily: varies ? problem.daily : {},
  };
}

/** Learns the demand and the secondaries' service rate from the sales log, as problem fields. */
async function learnedFields(log, { time_unit, secondary_service_rate: stated }, watcher) {
  const { id } = await log.api.solve({ ...STAND_IN, time_unit });
  const { learned } = await log
    .send(`v1/policies/${id}/audits`, watcher, log.sales)
    .catch((error) => {
      expected(error).message = `In the sales log: ${error.message}`;
      throw error;
    });
  if (!learned) {
    const detail =
      "No demand can be learned from these sales: they need priced attempts at different times.";
    throw new Refusal({ detail });
  }
  return {
    demand: learned.demand,
    secondary_service_rate: learned.secondary_service_rate ?? stated,
  };
}

/**
 * Solves the model for the form's `values` and the chosen logs, and returns the policy. It uses the
 * call log's daily cycle where the model allows one. With `forFit`, the secondaries' call length is
 * left out if the model refuses it, since a fit is told that length in a parameter of its own.
 */
export async function solveModel(log, values, watcher, forFit) {
  const { timezone, daily: { secondary } = {}, ...economics } = values;
  const estimate = await log.read(watcher);
  const rounded = (value) => Number(value.toPrecision(6));
  const perUnit = (hourly) => rounded((hourly * SECONDS[economics.time_unit]) / SECONDS.hour);
  const problem = {
    ...economics,
    ...(log.sales.file && (await learnedFields(log, values, watcher))),
    primary_rate: perUnit(estimate.arrival_rate),
    service_rate: perUnit(estimate.service_rate),
    daily: secondary && { timezone, secondary },
  };
  const primary = estimate.daily_factors?.map((factor) => Number(factor.toPrecision(4)));
  const ownLength = problem.secondary_service_rate;
  const choices = [
    primary && !ownLength && { ...problem, daily: { timezone, primary, secondary } },
    problem,
    forFit && ownLength && { ...problem, secondary_service_rate: undefined },
  ].filter(Boolean);
  for (const choice of choices) {
    try {
      return await log.api.solve(choice);
    } catch (error) {
      if (expected(error).status !== 422 || choice === choices.at(-1)) throw error;
    }
  }
}
