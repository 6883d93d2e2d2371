import { byId, element, fill, link, onEnter } from "../dom.js";
import { exact, moment, plural } from "../format.js";
import { keep, kept } from "../kept.js";
import { Lane } from "../lane.js";
import { addressOf } from "../places.js";

const PAGE_SIZE = 1000;
const TYPING_PAUSE_MS = 200;

/**
 * The list of markets. While one page holds them all, any part of a name finds one. Beyond that
 * the server searches, by how a name starts.
 */
export function searchPanel(api) {
  const lane = new Lane();
  const [input, count, list] = ["search", "search-count", "market-list"].map(byId);
  let firstPage, selected;

  function entryOf({ name, revision, updated_at }) {
    const details = element("span", {}, `revision ${revision}, ${moment(updated_at)}`);
    const anchor = link(addressOf("markets", name), element("b", {}, name), details);
    anchor.ariaCurrent = name === selected ? "true" : null;
    return element("li", {}, anchor);
  }

  const page = (prefix) => api.get("v1/markets", { prefix, limit: PAGE_SIZE });

  function containing(text, markets) {
    const found = markets.filter(({ name }) => name.toLowerCase().includes(text.toLowerCase()));
    const all = plural(markets.length, "market");
    const words = text ? `${exact(found.length)} of ${all}` : all;
    return { found, words: markets.length ? words : "None is published yet." };
  }

  async function startingWith(text, first) {
    const couldBeName = /^[\w.-]{1,128}$/.test(text);
    const { items = [], next_cursor } = text ? couldBeName && (await page(text)) : first;
    const number = `${next_cursor ? "The first " : ""}${plural(items.length, "market")}`;
    return { found: items, words: `${number}. Type how a name starts, in its own case.` };
  }

  async function ask() {
    const [text, first] = [input.value.trim(), firstPage ?? (await page())];
    return {
      first,
      ...(first.next_cursor ? await startingWith(text, first) : containing(text, first.items)),
    };
  }

  function show({ first, found, words }) {
    firstPage = first;
    count.textContent = words;
    fill(list, found.map(entryOf)).ariaBusy = false;
  }

  function search(delay) {
    list.ariaBusy = true;
    lane.run({ ask, show, fail: ({ message }) => show({ found: [], words: message }) }, delay);
  }

  input.value = kept("search") ?? "";
  input.oninput = () => {
    keep("search", input.value);
    search(firstPage?.next_cursor ? TYPING_PAUSE_MS : 0);
  };
  onEnter(input, () => list.ariaBusy !== "true" && list.querySelector("a")?.click());

  return function refresh(name) {
    [firstPage, selected] = [null, name];
    search();
  };
}
