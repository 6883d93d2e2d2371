// What a reload keeps. It lasts as long as the tab; where the browser refuses, nothing is kept.

const FORMAT = 1;
const keyOf = (name) => `spotband/${FORMAT}${location.pathname}${name}`;

export function keep(name, value) {
  try {
    sessionStorage.removeItem(keyOf(name));
    if (value != null) sessionStorage.setItem(keyOf(name), JSON.stringify(value));
  } catch {
    // Storage is full or forbidden.
  }
  return value;
}

export function kept(name) {
  try {
    return JSON.parse(sessionStorage.getItem(keyOf(name)));
  } catch {
    return null;
  }
}
