// The fleet's health: every market's promise and verdict, with those that need attention first.

import { bold, byId, figure, fill, link, onEnter, paragraph, table, tag } from "../dom.js";
import { day, exact, moneyLike, plural } from "../format.js";
import { keep, kept } from "../kept.js";
import { Lane } from "../lane.js";
import { addressOf } from "../places.js";
import { moneyRate } from "../policy/profit.js";
import { VERDICTS, gapInWords } from "../sales/audit.js";

const [MARKETS_A_REQUEST, ROWS_AT_A_TIME] = [1000, 50];
const BASES = { model: "model only", fit: "from a fit", sales: "from sales" };
// Why a market needs attention, gravest first.
const REASONS = {
  unavailable: "Its prices cannot be loaded",
  short: "Earns less than it promised",
  over_cap: "Evicts more than its cap",
  refuses_all: "Refuses every call",
  drifted: "Its sales are not as expected",
  old_fit: "Its log ended over 8 weeks ago",
  old_audit: "Its audit is over 14 days old",
  loading: "Still being solved",
};

export const reasonsInWords = ({ attention }) =>
  attention.map((code) => `${REASONS[code] ?? code}.`).join(" ");

/** Sorts markets by their gravest reason for attention, and "short" ones by earned / promised. */
function byUrgency(markets) {
  const codes = Object.keys(REASONS);
  const rank = ({ attention: [code] }) =>
    code in REASONS ? codes.indexOf(code) : codes.length + (code ? 0 : 1);
  const earned = ({ attention, audit }) =>
    attention[0] === "short"
      ? audit.profit_rate.observed / Math.abs(audit.profit_rate.promised || 1)
      : 0;
  return markets.toSorted((a, b) => rank(a) - rank(b) || earned(a) - earned(b));
}

function rowOf(market) {
  const { name, revision, profit_rate, basis, audit } = market;
  const money = moneyLike(profit_rate);
  const hint = (text) => paragraph("hint", text);
  const gap = audit && gapInWords(audit.profit_rate);
  const { name: verdict, kind } = VERDICTS[audit?.verdict] ?? {
    name: "Not audited",
    kind: "plain",
  };
  return [
    [link(addressOf("markets", name), name), hint(`revision ${revision}`)],
    profit_rate === null
      ? "–"
      : [bold(money(profit_rate)), hint(`${moneyRate(market)}, ${BASES[basis]}`)],
    audit?.profit_rate.observed == null
      ? "–"
      : [bold(money(audit.profit_rate.observed)), hint(gap && `${gap} the promise`)],
    [tag(verdict, kind), hint(audit && day(audit.audited_at))],
    reasonsInWords(market),
  ];
}

function totalsOf(markets) {
  const count = (label, test) => figure(label, exact(markets.filter(test).length));
  return [
    count("Need attention", ({ attention }) => attention.length),
    count("Short", ({ audit }) => audit?.verdict === "short"),
    count("On track or ahead", ({ audit }) => ["on_track", "ahead"].includes(audit?.verdict)),
    count("No verdict yet", ({ audit }) => !audit || audit.verdict === "too_early"),
  ];
}

/**
 * Returns a function that loads and shows the list of markets. It fetches every page, since the API
 * sorts only by name and the list is sorted by urgency.
 */
export function fleetPanel(api) {
  const lane = new Lane();
  const [input, status, list, more] = ["search", "search-count", "market-list", "more-markets"].map(
    byId,
  );
  let [markets, isWhole, rows] = [[], false, ROWS_AT_A_TIME];
  let failure;

  function draw() {
    const text = input.value.trim().toLowerCase();
    const found = markets.filter(({ name }) => name.toLowerCase().includes(text));
    const all = plural(markets.length, "market");
    const count = text ? `${exact(found.length)} of ${all}` : all;
    status.textContent = failure?.message ?? (isWhole ? count : `Loading… ${count} so far`);
    const headings = ["Market", "Promise", "Earned", "Verdict", "Needs attention"];
    fill(list, found.length > 0 && table(headings, found.slice(0, rows).map(rowOf)));
    fill(byId("fleet-totals"), markets.length > 0 && totalsOf(markets));
    more.hidden = found.length <= rows;
    byId("no-markets").hidden = !isWhole || markets.length > 0;
  }

  async function ask(isWanted) {
    let [loaded, cursor] = [[], null];
    do {
      const page = await api.get("v1/overview", { cursor, limit: MARKETS_A_REQUEST });
      [loaded, cursor] = [loaded.concat(page.items), page.next_cursor];
      // A list from an earlier visit stays until the new one is whole.
      if (cursor && !isWhole) {
        markets = byUrgency(loaded);
        draw();
      }
    } while (cursor && isWanted());
    return loaded;
  }

  function settle(loaded, refusal) {
    [markets, isWhole, failure] = [byUrgency(loaded), !refusal, refusal];
    list.ariaBusy = false;
    draw();
  }

  input.value = kept("search") ?? "";
  input.oninput = () => {
    keep("search", input.value);
    rows = ROWS_AT_A_TIME;
    draw();
  };
  onEnter(input, () => isWhole && list.querySelector("a")?.click());
  more.onclick = () => {
    rows += ROWS_AT_A_TIME;
    draw();
    list.querySelectorAll("a")[rows - ROWS_AT_A_TIME].focus();
  };

  return function load() {
    list.ariaBusy = true;
    failure = null;
    draw();
    lane.run({ ask, show: settle, fail: (refusal) => settle([], refusal) });
  };
}
