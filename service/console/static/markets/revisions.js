import { box, button, byId, element, fill, link, paragraph, quietButton, tag } from "../dom.js";
import { moment } from "../format.js";
import { Lane } from "../lane.js";
import { addressOf } from "../places.js";

const PAGE_SIZE = 10;

export const byline = ({ updated_at, author }) => [
  element("time", { dateTime: updated_at }, moment(updated_at)),
  author && [", by ", element("bdi", {}, author)],
];

/** Returns a function that lists a market's revisions, a page at a time. */
export function revisionsPanel(api, onRollBack) {
  const lane = new Lane();
  const root = byId("revisions");

  function entryOf(market, live, shown) {
    const { name, revision, note } = market;
    const isLive = revision === live.revision;
    const anchor = link(addressOf("markets", name, !isLive && revision), `Revision ${revision}`);
    anchor.ariaCurrent = revision === shown.revision ? "true" : null;
    const rollBack = { className: "quiet", ariaLabel: `Roll back to revision ${revision}` };
    const action = isLive ? tag("Live") : button("Roll back…", () => onRollBack(market), rollBack);
    const heading = box("revision", anchor, paragraph("hint", byline(market)), action);
    return element("li", {}, heading, paragraph("note", note));
  }

  return function showRevisions(live, shown) {
    const heading = element("h2", {}, "Revisions");
    const list = element("ul", { className: "entries" });

    function showPage({ items, next_cursor }) {
      const rows = items.map((market) => entryOf(market, live, shown));
      const continues = list.hasChildNodes();
      list.append(...rows);
      const more = next_cursor && quietButton("Show more", () => load(next_cursor));
      fill(root, heading, list, more);
      if (continues) rows[0]?.querySelector("a").focus();
    }

    function load(cursor) {
      lane.run({
        ask: () => api.get(`v1/markets/${live.name}/revisions`, { cursor, limit: PAGE_SIZE }),
        show: showPage,
        fail: ({ message }) => fill(root, heading, list, paragraph("error", message)),
      });
    }

    fill(root, heading);
    load();
  };
}
