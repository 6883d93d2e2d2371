// The form for a problem: its sections, and each field's label and hint.

import { COUNT, CURRENCY } from "../forms/kinds.js";
import { OPTIONS } from "./options.js";
import { completionRate, demandAndStep, money, rate } from "./parts.js";

const CELL = [
  { pointer: "/channels", label: "Channels", kind: COUNT },
  money("/preemption_cost", "Cost of an eviction", { hint: "For each call cut off" }),
  rate("/primary_rate", "Primary arrivals", { when: (form) => !form.peek("/primary_pricing") }),
  completionRate("/service_rate", "Completion rate", { initial: 1 }),
];

const UNITS = [
  {
    pointer: "/time_unit",
    label: "Time unit",
    choices: { second: "Second", minute: "Minute", hour: "Hour" },
    initial: "hour",
    hint: "Converts every rate",
  },
  {
    pointer: "/currency",
    label: "Currency",
    kind: CURRENCY,
    optional: "None",
    hint: "A label, such as EUR",
  },
];

export const DEMAND_SECTION = {
  title: "Secondary users, who pay the spot price",
  fields: demandAndStep(""),
};
export const UNITS_SECTION = { title: "Units", fields: UNITS };

export const SECTIONS = [
  { title: "The cell and its primary users", fields: CELL },
  DEMAND_SECTION,
  UNITS_SECTION,
  { title: "More options", folded: true, fields: OPTIONS },
];

/** Every field's spec, in reading order. One under a switch has the switch's label as `group`. */
export const PROBLEM_FIELDS = SECTIONS.flatMap(({ fields }) => fields).flatMap((spec) => [
  spec,
  ...(spec.fields ?? []).map((child) => ({ ...child, group: spec.label })),
]);

export const problemField = (pointer) => PROBLEM_FIELDS.find((spec) => spec.pointer === pointer);
