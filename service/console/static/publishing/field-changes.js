// Which fields differ between two problems, in the form's words.

import { extentOf } from "../charts/heat-map.js";
import { amount, exact, plural } from "../format.js";
import { valueAt } from "../forms/form.js";
import { datesOf } from "../policy/profit.js";
import { zoneOf } from "../policy/zoned-time.js";
import { PROBLEM_FIELDS } from "../problem/layout.js";

const MOST_SPELLED_OUT = 6;

// The rows to compare. The time zone has one row, whether it is in `fitted` or in `daily`.
const SPECS = [
  {
    label: "Prices come from",
    read: ({ fitted }) => fitted,
    words: (fitted) => (fitted ? `A fit (${datesOf(fitted)})` : "The model"),
  },
  { label: "Time zone", read: zoneOf },
  ...PROBLEM_FIELDS.filter(({ pointer }) => pointer !== "/daily/timezone"),
];

function listInWords(list) {
  if (typeof list[0] === "object" && list.length > MOST_SPELLED_OUT) {
    const ends = [list[0], list.at(-1)].map((point) => listInWords([point]));
    return `${plural(list.length, "price")}, from ${ends.join(" to ")}`;
  }
  if (typeof list[0] === "object")
    return list.map(({ price, rate }) => `${exact(rate)} at ${exact(price)}`).join("; ");
  if (list.every((factor) => factor === 1)) return "1 all day";
  if (list.length <= MOST_SPELLED_OUT) return list.join(" ");
  return `${plural(list.length, "slot")}, from ${extentOf(list).map(amount).join(" to ")}`;
}

function valueInWords(spec, value, problem) {
  if (spec.words) return spec.words(value);
  if ("on" in spec) return (spec.fields ? value : value === spec.on) ? "On" : "Off";
  if (value === undefined) return "None";
  if (Array.isArray(value)) return listInWords(value);
  if (typeof value === "string") return spec.choices?.[value] ?? value;
  const form = { peek: (pointer) => valueAt(problem, pointer) };
  const unit = typeof spec.unit === "function" ? spec.unit(form) : spec.unit;
  return [exact(value), unit].filter(Boolean).join(" ");
}

/** A row for each field that differs: its label, and its value in both problems. */
export function fieldChanges(...problems) {
  return SPECS.flatMap((spec) => {
    const values = problems.map(spec.read ?? ((problem) => valueAt(problem, spec.pointer)));
    const [before, after] = values.map((value, i) => valueInWords(spec, value, problems[i]));
    // A switch's own row says only whether it is on: its fields have theirs.
    const differs = !spec.fields && JSON.stringify(values[0]) !== JSON.stringify(values[1]);
    if (before === after && !differs) return [];
    const label = spec.group ? `${spec.group}: ${spec.label.toLowerCase()}` : spec.label;
    return [[label, before, before === after ? `${after}, with other values` : after]];
  });
}
