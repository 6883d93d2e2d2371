// Every field of a problem, in plain words. forms/fields.js describes a spec.

import { duration, plural } from "../format.js";
import { COUNT, CURRENCY, NUMBER, NUMBERS, POINTS, RATE, TIMEZONE } from "../forms/kinds.js";

export const SECONDS = { second: 1, minute: 60, hour: 3600 };

const perTime = (form) => `/ ${form.peek("/time_unit")}`;
const rate = (pointer, label, more) => ({ pointer, label, kind: RATE, unit: perTime, ...more });
const money = (pointer, label, more) => ({
  pointer,
  label,
  kind: NUMBER,
  unit: (form) => form.peek("/currency"),
  ...more,
});

function completionRate(pointer, label, more) {
  const hint = (form) => {
    const seconds = SECONDS[form.peek("/time_unit")] / form.peek(pointer);
    return seconds > 0 && seconds < Infinity
      ? `Mean call: ${duration(seconds)}`
      : "1 / mean call length";
  };
  return rate(pointer, label, { hint, ...more });
}

function factors(pointer, label) {
  const hint = (form) => {
    const slots = form.peek(pointer)?.length;
    if (!slots) return "One for each equal slot from midnight, with spaces between.";
    return `${plural(slots, "slot")} of ${duration(86_400 / slots)}, from midnight.`;
  };
  return { pointer, label, kind: NUMBERS, optional: "1 all day", hint };
}

function demandAndStep(parent) {
  const at = `${parent}/demand`;
  const curveIs =
    (...kinds) =>
    (form) =>
      kinds.includes(form.peek(`${at}/kind`));
  const formula = curveIs("linear", "exponential");
  return [
    {
      pointer: `${at}/kind`,
      label: "Demand curve",
      choices: { linear: "Straight line", exponential: "Exponential", table: "Table" },
      initial: "linear",
    },
    rate(`${at}/max_rate`, "Calls if free", { when: formula }),
    money(`${at}/mean_price`, "Mean willingness to pay", { when: curveIs("exponential") }),
    money(`${at}/max_price`, "Top price", { when: formula }),
    money(`${parent}/price_step`, "Price step", { optional: "Automatic" }),
    {
      pointer: `${at}/points`,
      label: "Calls at each price",
      kind: POINTS,
      when: curveIs("table"),
      hint: (form) => `On each line, a price and then calls per ${form.peek("/time_unit")}.`,
    },
  ];
}

const CELL = [
  { pointer: "/channels", label: "Channels", kind: COUNT },
  money("/preemption_cost", "Cost of an eviction"),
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

export const OPTIONS = [
  {
    pointer: "/strategy",
    label: "Strategy",
    choices: {
      dynamic: "Dynamic: price follows occupancy",
      threshold: "Threshold: one price, with a cut-off",
      static: "Static: one price always",
    },
    initial: "dynamic",
    wide: true,
  },
  completionRate("/secondary_service_rate", "Secondary completion", { optional: "Same" }),
  {
    pointer: "/max_preemption_probability",
    label: "Cap on evictions",
    kind: NUMBER,
    optional: "None",
    hint: "A share: 0.02 is 2%",
  },
  {
    pointer: "/daily",
    label: "Daily cycle",
    hint: "Factors multiply the arrivals by time of day.",
    on: {},
    fields: [
      factors("/daily/primary", "Primary factors"),
      factors("/daily/secondary", "Secondary factors"),
      {
        pointer: "/daily/timezone",
        label: "Time zone",
        kind: TIMEZONE,
        initial: "UTC",
        wide: true,
      },
    ],
  },
  {
    pointer: "/qos",
    label: "Evictions deter callers",
    hint: "Demand falls as the evicted share rises.",
    on: {},
    fields: [
      {
        pointer: "/qos/sensitivity",
        label: "Sensitivity",
        kind: NUMBER,
        initial: 5,
        hint: "% lost per 1% evicted",
      },
      {
        pointer: "/qos/mode",
        label: "Lost demand is",
        choices: { equilibrium: "Taken as given", anticipating: "Anticipated" },
        initial: "equilibrium",
      },
    ],
  },
  {
    pointer: "/primary_pricing",
    label: "Price primaries too",
    hint: "Their demand curve replaces their arrival rate.",
    on: {},
    fields: [
      ...demandAndStep("/primary_pricing"),
      {
        pointer: "/primary_pricing/mode",
        label: "Set the prices",
        choices: { joint: "Together", sequential: "Primaries first" },
        initial: "joint",
      },
    ],
  },
  {
    pointer: "/discount",
    label: "Discount future profit",
    hint: "Counted from an empty cell.",
    on: {},
    fields: [
      rate("/discount/rate", "Discount rate", { initial: 0.1 }),
      {
        pointer: "/discount/steps",
        label: "Horizon",
        kind: COUNT,
        unit: "steps",
        optional: "Endless",
      },
    ],
  },
  {
    pointer: "/preemptive",
    label: "Never evict",
    hint: "A full cell loses the primary instead, at the same cost.",
    on: false,
  },
];

export const SECTIONS = [
  { title: "The cell and its primary users", fields: CELL },
  { title: "Secondary users, who pay the spot price", fields: demandAndStep("") },
  { title: "Units", fields: UNITS },
  { title: "More options", folded: true, fields: OPTIONS },
];

export const optionLabel = (pointer) => OPTIONS.find((spec) => spec.pointer === pointer)?.label;
