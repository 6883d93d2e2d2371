// Navigation between the console's pages ("places"). Addresses are URL fragments, such as
// #/markets/rome/3, so they need no routes on a server or a proxy.

import { byId } from "./dom.js";

export const addressOf = (...steps) => `#/${steps.filter(Boolean).join("/")}`;

export function goTo(...steps) {
  history.pushState(null, "", addressOf(...steps));
  dispatchEvent(new HashChangeEvent("hashchange"));
}

/**
 * Keeps the page that the URL names on show, or else the first of `places`, and calls its `enter`
 * with the rest of the address. Returns a function that enters the current page again.
 */
export function followAddress(places) {
  function enter() {
    const [, asked, ...rest] = location.hash.split("/");
    const current = Object.hasOwn(places, asked) ? asked : Object.keys(places)[0];
    for (const name of Object.keys(places)) {
      const link = document.querySelector(`nav [href="${addressOf(name)}"]`);
      byId(name).hidden = name !== current;
      link.ariaCurrent = name === current ? "page" : null;
      if (name === current) document.title = `${rest[0] || link.textContent} · Spotband`;
    }
    places[current].enter(...rest);
  }

  addEventListener("hashchange", () => {
    enter();
    scrollTo(0, 0);
  });
  enter();
  return enter;
}
