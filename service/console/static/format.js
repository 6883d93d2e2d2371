// Always with a decimal point, as in the form and the API.
const formatter = (options) => new Intl.NumberFormat("en", options).format;

export const exact = formatter({ maximumSignificantDigits: 15 });
const fiveDigits = formatter({ maximumSignificantDigits: 5 });
const threeDigits = formatter({ maximumSignificantDigits: 3 });

export function amount(value) {
  if (Math.abs(value) < 1e-9) return "0";
  return Math.abs(value) < 1e5 ? fiveDigits(value) : exact(Math.round(value));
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

export const moment = (time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
