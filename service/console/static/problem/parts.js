// Builders of the field specs that recur in a problem's form. forms/fields.js describes a spec.

import { duration, plural } from "../format.js";
import { NUMBER, NUMBERS, POINTS, RATE } from "../forms/kinds.js";

export const SECONDS = { second: 1, minute: 60, hour: 3600 };

const perTime = (form) => `/ ${form.peek("/time_unit")}`;
export const rate = (pointer, label, more) => ({
  pointer,
  label,
  kind: RATE,
  unit: perTime,
  ...more,
});
export const money = (pointer, label, more) => ({
  pointer,
  label,
  kind: NUMBER,
  unit: (form) => form.peek("/currency"),
  ...more,
});

export function completionRate(pointer, label, more) {
  const hint = (form) => {
    const seconds = SECONDS[form.peek("/time_unit")] / form.peek(pointer);
    return seconds > 0 && seconds < Infinity
      ? `Mean call: ${duration(seconds)}`
      : "1 / mean call length";
  };
  return rate(pointer, label, { hint, ...more });
}

export function factors(pointer, label) {
  const hint = (form) => {
    const slots = form.peek(pointer)?.length;
    if (!slots) return "One for each equal slot from midnight, with spaces between.";
    return `${plural(slots, "slot")} of ${duration(86_400 / slots)}, from midnight.`;
  };
  return { pointer, label, kind: NUMBERS, optional: "1 all day", hint };
}

export function demandAndStep(parent) {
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
    rate(`${at}/max_rate`, "Calls if free", { when: formula, hint: "Demand at price 0" }),
    money(`${at}/mean_price`, "Mean willingness to pay", { when: curveIs("exponential") }),
    money(`${at}/max_price`, "Top price", { when: formula, hint: "Nobody pays more" }),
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
