// Numbers and dates as text. Numbers always have a decimal point, as in the forms and the API.

const formatter = (options) => new Intl.NumberFormat("en", options).format;

export const exact = formatter({ maximumSignificantDigits: 15 });
const threeDigits = formatter({ maximumSignificantDigits: 3 });

export function amount(value) {
  if (Math.abs(value) < 1e-9) return "0";
  return Math.abs(value) < 1000 ? threeDigits(value) : exact(Math.round(value));
}

/** A formatter of money, with two decimals, or more if `scale` needs them to show three digits. */
export function moneyLike(scale) {
  const wanted = Math.abs(scale) > 1e-9 ? 2 - Math.floor(Math.log10(Math.abs(scale))) : 2;
  return fixed(Math.max(2, wanted));
}

/** A formatter of prices, with as many decimals as the price `step` has, and at least two. */
export function pricesLike(step) {
  const [digits, exponent] = step.toExponential().split("e");
  const places = Math.min(3, digits.split(".")[1]?.length ?? 0); // a step of ⅓ never ends
  return fixed(Math.max(2, places - exponent));
}

function fixed(decimals) {
  const digits = Math.min(decimals, 20);
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  const format = formatter({ ...options, signDisplay: "negative" });
  return (value) => format(value).replace("-", "−");
}

/** A formatter of a problem's prices that never rounds: it adds decimals where a price has more. */
export function priceFormat({ price_step }) {
  const format = pricesLike(price_step);
  const isExact = (price) => Math.abs(format(price).replaceAll(",", "") - price) <= 1e-12 * price;
  return (price) => (isExact(price) ? format(price) : exact(price));
}

export const percent = (share) =>
  share > 0 && share < 1e-5 ? "<0.001%" : `${threeDigits(100 * share)}%`;

export const inCurrency = (text, currency) => (currency ? `${text} ${currency}` : text);

export const plural = (count, noun) => `${exact(count)} ${noun}${count === 1 ? "" : "s"}`;

export const sentence = (text) => text[0].toUpperCase() + text.slice(1).replace(/[^.?]$/, "$&.");

export function duration(seconds) {
  // Each limit is where three digits would round up to 60.
  if (seconds < 59.95) return `${threeDigits(seconds)} s`;
  return seconds < 3597 ? `${threeDigits(seconds / 60)} min` : `${threeDigits(seconds / 3600)} h`;
}

export function clock(hours) {
  const minutes = Math.round(hours * 60);
  const parts = [Math.floor(minutes / 60), minutes % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

export const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

export const hourOfWeek = (hour) => `${DAYS[Math.floor(hour / 24)]} ${clock(hour % 24)}`;

/** Formats the date in an ISO timestamp as written, without moving it to the reader's time zone. */
export const day = (text, year = "numeric") =>
  new Date(text.slice(0, 10)).toLocaleDateString("en-GB", {
    day: "numeric",
    month: "short",
    year: year || undefined,
    timeZone: "UTC",
  });

export const moment = (time) =>
  new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
