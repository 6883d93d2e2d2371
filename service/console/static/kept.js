// Saves values across reloads, until the tab closes. If the browser refuses storage, none is kept.

const FORMAT = 2;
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
