// The API's messages name its fields. Here they get the words of the forms.

import { sentence } from "./format.js";
import { LOG_OPTIONS, ZONE } from "./log/options.js";
import { PROBLEM_FIELDS } from "./problem/layout.js";

const SPECS = [...PROBLEM_FIELDS, ZONE, ...LOG_OPTIONS];
const LABELS = new Map([
  ...SPECS.flatMap(({ choices = {} }) => Object.entries(choices)).filter(([key]) => /_/.test(key)),
  // Of two fields with one name, the outer is meant.
  ...SPECS.toSorted((a, b) => b.pointer.length - a.pointer.length).map(({ pointer, label }) => [
    pointer.split("/").at(-1),
    label,
  ]),
]);

const PHRASES = [
  [/^Input should be/, "This should be"],
  [/, with `spotband fit`.*/, ": fit prices to it."],
  [/ Use daily_factors as .*/, ""],
  [/a duration_cv of 1/, "exponential lengths"],
  [/qos\.mode is equilibrium/, "lost demand is “Taken as given”"],
  [/: anticipating earns/, ": “Anticipated” earns"],
];

// Quoted text is the user's own. A name that is also a word counts only where it is an object.
const QUOTED = /(?<!\w)(['"]).*?\1(?!\w)/;
const NAME = /\b(?:[a-z]+(?:_[a-z]+)+|timezone|qos)\b/;
const WORD =
  /(?<=\b(?:[Ww]ith|[Ss]et|Give|Correct|[Ll]eave out|Check) )[a-z]+(?=$|[.,:]| to | for | is )/;
const MENTION = new RegExp([QUOTED, NAME, WORD].map(({ source }) => source).join("|"), "g");

export function inWords(message) {
  const plain = PHRASES.reduce((text, phrase) => text.replace(...phrase), message);
  return plain.replace(MENTION, (name) => (LABELS.has(name) ? `“${LABELS.get(name)}”` : name));
}

export const labelOf = (pointer) => SPECS.find((spec) => spec.pointer === pointer)?.label;

/** The `detail` and `errors` of the API's problem details. */
export function reworded({ code, detail, errors = [] }) {
  const labels = errors.map(({ pointer }) => labelOf(pointer));
  if (code === "unsupported_combination" && labels.length && labels.every(Boolean)) {
    const clash = labels.length > 1 ? "together" : "with fitted prices";
    const text = `“${labels.join("” and “")}” cannot be used ${clash}.`;
    return { detail: text, errors: errors.map(({ pointer }) => ({ pointer, detail: text })) };
  }
  const worded = errors.map(({ pointer, detail }) => ({ pointer, detail: inWords(detail) }));
  const lines = worded.map(({ detail }, i) =>
    sentence(labels[i] ? `${labels[i]}: ${detail}` : detail),
  );
  return { detail: [...new Set(lines)].join(" ") || inWords(detail), errors: worded };
}
