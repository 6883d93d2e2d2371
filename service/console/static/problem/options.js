// The form fields under "More options", which each select a variant of the base model.

import { COUNT, DURATION, NUMBER, TIMEZONE } from "../forms/kinds.js";
import { completionRate, demandAndStep, factors, rate } from "./parts.js";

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
        hint: "Whose midnight the factors start from",
        wide: true,
      },
    ],
  },
  {
    pointer: "/sources",
    label: "Few users",
    hint: "Rates are for when all are idle, and fall as they get busy.",
    on: {},
    fields: [
      { pointer: "/sources/primary", label: "Primary users", kind: COUNT, optional: "Many" },
      { pointer: "/sources/secondary", label: "Secondary users", kind: COUNT, optional: "Many" },
    ],
  },
  {
    pointer: "/waiting_room",
    label: "Evicted calls wait",
    hint: "An eviction is paid for only if the call is lost for good.",
    on: {},
    fields: [
      { pointer: "/waiting_room/places", label: "Waiting places", kind: COUNT, initial: 2 },
      rate("/waiting_room/cost_rate", "Cost of waiting", { initial: 0, hint: "For each call" }),
      {
        pointer: "/waiting_room/mean_patience",
        label: "Mean patience",
        kind: DURATION,
        unit: (form) => `${form.peek("/time_unit")}s`,
        optional: "Endless",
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
