import { withQuery } from "../api.js";
import { button, element, fill, paragraph } from "../dom.js";
import { Lane } from "../lane.js";

const PAGE_SIZE = 20;

/** Returns a function that shows one of the API's lists in `root`, a page at a time. */
export function pagedList(api, root, rowOf) {
  const lane = new Lane();

  return function showList({ title, path, whenEmpty }) {
    const heading = element("h3", {}, title);
    const list = element("ul", { className: "entries" });

    function showPage({ items, next_cursor }) {
      const rows = items.map((item) => element("li", {}, rowOf(item)));
      const continues = list.hasChildNodes();
      list.append(...rows);
      const more =
        next_cursor && button("Show more", () => load(next_cursor), { className: "quiet" });
      fill(root, heading, list.hasChildNodes() ? list : paragraph("hint", whenEmpty), more);
      if (continues) rows[0]?.querySelector("button").focus();
    }

    function load(cursor) {
      lane.run({
        ask: () => api.get(withQuery(path, { cursor, limit: PAGE_SIZE })),
        show: showPage,
        fail: ({ message }) => fill(root, heading, paragraph("hint", message)),
      });
    }

    load();
  };
}
