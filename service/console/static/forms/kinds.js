// The kinds of value that a field can hold. Each can `parse` typed text, throwing a SyntaxError
// that says what to change, and `format` a value. Those that depend on the time unit can `rescale`.

function parseNumber(typed) {
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(typed) && isFinite(typed)) return Number(typed);
  // Commas are ambiguous: 1,500 is 1500 in London and 1.5 in Rome.
  if (typed.includes(",")) throw new SyntaxError("Write numbers without commas: 1500 or 1.5");
  throw new SyntaxError(`“${typed.slice(0, 20)}” is not a number`);
}

const parseNumbers = (typed) =>
  typed
    .split(/[,;]?\s+|;/)
    .filter(Boolean)
    .map(parseNumber);

function parsePoint(line) {
  const [price, rate, ...rest] = parseNumbers(line);
  if (rate === undefined || rest.length) throw new SyntaxError("Give each line a price and a rate");
  return { price, rate };
}

/** `value` × `factor` to twelve digits, or to nine if the rest is an earlier rounding error. */
function rescale(value, factor) {
  const scaled = value * factor;
  const short = Number(scaled.toPrecision(9));
  return Math.abs(short / scaled - 1) < 2e-11 ? short : Number(scaled.toPrecision(12));
}

export const TEXT = { parse: String, format: String };
export const TIME = { ...TEXT, properties: { type: "time" } };
export const TIMEZONE = { ...TEXT, suggestions: "timezones" };
export const NUMBER = { parse: parseNumber, format: String, properties: { inputMode: "decimal" } };
export const COUNT = { ...NUMBER, properties: { inputMode: "numeric" } };
export const STEPPER = { ...NUMBER, properties: { type: "number", min: 0 } };
export const RATE = { ...NUMBER, rescale };
export const DURATION = { ...NUMBER, rescale: (value, factor) => rescale(value, 1 / factor) };
export const NUMBERS = { tag: "textarea", parse: parseNumbers, format: (list) => list.join(" ") };

export const LINES = {
  tag: "textarea",
  parse: (typed) => typed.split(/\s*\n\s*/),
  format: (lines) => lines.join("\n"),
};

export const CURRENCY = {
  ...TEXT,
  parse(typed) {
    if (!/^[a-z]{3}$/i.test(typed)) throw new SyntaxError("Use three letters, such as EUR");
    return typed.toUpperCase();
  },
};

export const POINTS = {
  tag: "textarea",
  parse: (typed) => typed.split(/\s*\n\s*/).map(parsePoint),
  format: (points) => points.map(({ price, rate }) => `${price} ${rate}`).join("\n"),
  rescale: (points, factor) =>
    points.map(({ price, rate }) => ({ price, rate: rescale(rate, factor) })),
};
