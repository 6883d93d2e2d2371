// Strings only ever enter the page as text nodes, so nothing a user wrote can become markup.

export const byId = (id) => document.getElementById(id);

/** Replaces the children of `parent`, leaving out those that are false, null or empty. */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return parent;
}

export function element(tag, properties = {}, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), ...children);
}

export const paragraph = (className, ...children) => element("p", { className }, ...children);

export const box = (className, ...children) => element("div", { className }, ...children);

export const link = (href, ...children) => element("a", { href }, ...children);

export const bold = (...children) => element("b", {}, ...children);

export const tag = (text, kind = "") => element("span", { className: `tag ${kind}` }, text);

export const button = (label, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, label);

export const quietButton = (label, onclick) => button(label, onclick, { className: "quiet" });

/** A message that must not be missed. Its `kind` is good, bad or plain. */
export const banner = (kind, title, ...content) =>
  box(`banner ${kind}`, element("h3", {}, title), content);

/** A labelled number, for a `figureList`. */
export const figure = (label, value, note) =>
  element("div", {}, element("dt", {}, label), element("dd", {}, bold(value), note));

export const figureList = (figures, kind = "") =>
  element("dl", { className: `figures ${kind}` }, figures);

export const folded = (title, ...children) =>
  element("details", {}, element("summary", {}, title), ...children);

/** A table in which the first cell of each row is that row's heading. */
export function table(headings, rows) {
  const heading = (scope) => (content) => element("th", { scope }, content);
  const row = ([first, ...cells]) =>
    element(
      "tr",
      {},
      heading("row")(first),
      cells.map((cell) => element("td", {}, cell)),
    );
  const head = element("thead", {}, element("tr", {}, headings.map(heading("col"))));
  return element("table", {}, head, element("tbody", {}, rows.map(row)));
}

export function say(target, text, className = "") {
  Object.assign(target, { textContent: text, className });
}

/**
 * Runs `act` when Enter is pressed in an input of `root`. It avoids `onkeydown`, where a handler
 * that returns false would cancel the key press.
 */
export function onEnter(root, act) {
  root.addEventListener("keydown", ({ key, target, isComposing }) => {
    if (key === "Enter" && !isComposing && target.matches("input")) act();
  });
}

export function chooseFile(onChoice, accept = "") {
  const input = element("input", { type: "file", accept });
  input.onchange = () => onChoice(input.files[0]);
  input.click();
}

export function saveFile(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
