// Strings only ever enter the page as text nodes, so nothing a user wrote can become markup.

export const byId = (id) => document.getElementById(id);

/** Replaces the children of `parent`, leaving out those that are false or null. */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat().filter((child) => child !== false && child != null));
  return parent;
}

export function element(tag, properties = {}, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), ...children);
}

export const paragraph = (className, ...children) => element("p", { className }, ...children);

export const button = (label, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, label);

export const listItems = (texts) => texts.map((text) => element("li", {}, text));

/** One entry of a `<dl class="figures">`. */
export const figure = (label, value, note) =>
  element("div", {}, element("dt", {}, label), element("dd", {}, element("b", {}, value), note));

export function say(target, text, className = "") {
  Object.assign(target, { textContent: text, className });
}

export function chooseFile(accept, onChoice) {
  const input = element("input", { type: "file", accept });
  input.onchange = () => onChoice(input.files[0]);
  input.click();
}

export function saveFile(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
