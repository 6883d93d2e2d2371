// The "Markets" page: the list of all markets or, at #/markets/NAME[/REVISION], one of them.

import { Refusal, expected } from "../api.js";
import { box, button, byId, element, fill, paragraph, quietButton, say } from "../dom.js";
import { Lane } from "../lane.js";
import { downloads } from "../policy/downloads.js";
import { quotePanel } from "../policy/quote.js";
import { policyView } from "../policy/view.js";
import { auditPanel } from "./audit.js";
import { fleetPanel } from "./fleet.js";
import { byline, revisionsPanel } from "./revisions.js";

const NAME = /^[A-Za-z0-9][\w.-]{0,127}$/;

export function marketsPlace({ api, replays, places, publish }) {
  const lane = new Lane();
  const showFleet = fleetPanel(api);
  const showAudit = auditPanel(api, refit);
  const showRevisions = revisionsPanel(api, rollBack);
  const quote = quotePanel(api, byId("market-quote"));
  let address = [];
  let onShow;

  function refit(source) {
    places.log.refit({ ...onShow, ...source });
  }

  /** Shows `text` and hides the market, so that old prices are never seen under a new name. */
  function showMessage(text, className) {
    say(byId("market-status"), text, className);
    byId("no-market").hidden = !text;
    byId("market-panels").hidden = Boolean(text);
  }

  async function rollBack({ name, revision, policy_id }) {
    try {
      publish({ policy: await api.policy(policy_id), name, rollBackTo: revision });
    } catch (error) {
      showMessage(expected(error).message, "error");
    }
  }

  async function revisionOf(name, revision) {
    if (/^\d{1,14}$/.test(revision)) {
      const page = { cursor: Number(revision) + 1, limit: 1 };
      const [found] = (await api.get(`v1/markets/${name}/revisions`, page)).items;
      if (found?.revision === Number(revision)) return found;
    }
    throw new Refusal({ detail: `${name} has no revision ${revision}.` });
  }

  async function load(name, revision) {
    if (!NAME.test(name)) throw new Refusal({ detail: "", status: 404 });
    const live = await api.get(`v1/markets/${name}`);
    const shown = revision ? await revisionOf(name, revision) : live;
    return { live, shown, policy: await api.policy(shown.policy_id) };
  }

  function show({ live, shown, policy }) {
    const { name, revision, note } = shown;
    const isLive = revision === live.revision;
    const status = isLive
      ? paragraph("status live", `Live: revision ${revision}`)
      : paragraph("status halted", `Revision ${revision}, not live`);
    const action = isLive
      ? button("Refit from a log", () => refit())
      : button("Roll back to this…", () => rollBack(shown));
    const explore = quietButton("Open in the model", () =>
      places.model.explore(policy, { name, revision }),
    );
    const heading = element("h2", { tabIndex: -1 }, name);
    fill(
      byId("market"),
      element("header", { className: "row" }, heading, status, explore, action),
      box("", paragraph("hint", "Published ", byline(shown)), paragraph("note", note)),
    );
    fill(
      byId("market-prices"),
      element("h2", {}, "Prices"),
      policyView(policy, replays),
      downloads(policy, name),
    );
    onShow = { policy, market: shown };
    showAudit(isLive ? live : null);
    showMessage("");
    // If the link that led here is gone, so is the keyboard's focus: give it to the heading.
    if (document.activeElement === document.body) heading.focus({ preventScroll: true });
    showRevisions(live, shown);
    quote.show(policy, isLive ? `v1/markets/${name}` : undefined);
  }

  function enter(name, revision) {
    address = [name, revision];
    byId("fleet").hidden = Boolean(name);
    byId("one-market").hidden = !name;
    lane.cancel();
    showAudit(null);
    if (!name) return showFleet();
    showMessage(`Loading ${name}…`);
    const fail = ({ status, message }) =>
      showMessage(status === 404 ? `No market is named ${name}.` : message, "error");
    lane.run({ ask: () => load(name, revision), show, fail });
  }

  byId("refresh-markets").onclick = byId("refresh-market").onclick = () => enter(...address);
  return { enter };
}
