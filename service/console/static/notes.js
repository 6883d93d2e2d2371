// Draws the warnings, notes and skipped rows in the API's answers.

import { element, folded } from "./dom.js";
import { plural, sentence } from "./format.js";

const listOf = (className, texts) =>
  element(
    "ul",
    { className },
    texts.map((text) => element("li", {}, text)),
  );

export const warningList = (warnings) => listOf("warnings", warnings.map(sentence));

export const noteList = (notes) => listOf("notes", notes.map(sentence));

export function skippedRows({ count, rows }) {
  if (!count) return null;
  const title = `${plural(count, "row")} skipped`;
  if (!rows.length) return noteList([title]);
  const list = listOf(
    "notes scrolling",
    rows.map(({ line, reason }) => `Line ${line}: ${reason}`),
  );
  list.tabIndex = 0;
  return folded(rows.length < count ? `${title}, of which the first ${rows.length}` : title, list);
}
