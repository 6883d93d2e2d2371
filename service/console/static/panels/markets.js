import { Refusal } from "../api.js";
import { button, byId, element, say } from "../dom.js";
import { moment } from "../format.js";
import { Lane } from "../lane.js";
import { pagedList } from "./paged-list.js";

const timeOf = ({ updated_at }) => element("time", { dateTime: updated_at }, moment(updated_at));

export function marketsPanel(api, editor, quote) {
  const [nameInput, publishButton, notice] = ["market-name", "publish", "market-notice"].map(byId);
  const [selecting, loading] = [new Lane(), new Lane()];
  const fail = ({ message }) => say(notice, message, "error");
  const policyOf = ({ policy_id }) => api.get(`v1/policies/${policy_id}`);

  // Only selecting or publishing moves this on, so a publish replaces what the user last saw.
  let selected;
  const revisionToReplace = () => (selected?.name === nameInput.value ? selected.revision : null);

  const showMarkets = pagedList(api, byId("market-list"), (market) => [
    button(market.name, () => select(market.name), { className: "quiet name" }),
    element("span", {}, `revision ${market.revision}, `, timeOf(market)),
  ]);

  const showRevisions = pagedList(api, byId("revision-list"), (market) => [
    element("span", { className: "name" }, `Revision ${market.revision}`),
    timeOf(market),
    button("Load", () => load(market), {
      className: "quiet",
      ariaLabel: `Load revision ${market.revision}`,
    }),
  ]);

  function refresh() {
    showMarkets({ title: "All markets", path: "v1/markets", whenEmpty: "None is published yet." });
  }

  function labelPublishButton() {
    const revision = revisionToReplace();
    publishButton.textContent = revision
      ? `Publish over revision ${revision}`
      : "Publish as new market";
  }

  function showSelection(market, problem, message) {
    selected = market;
    labelPublishButton();
    say(notice, message, "success");
    showRevisions({
      title: `Revisions of ${market.name}`,
      path: `v1/markets/${market.name}/revisions`,
    });
    quote.showMarket(market.name, problem);
  }

  function select(name) {
    async function ask() {
      const market = await api.get(`v1/markets/${name}`);
      return { market, policy: await policyOf(market) };
    }
    function show({ market, policy }) {
      nameInput.value = name;
      showSelection(market, policy.problem, "");
    }
    selecting.run({ ask, show, fail });
  }

  function load(market) {
    function show(policy) {
      editor.load(policy);
      say(notice, `Loaded revision ${market.revision} of ${market.name} into the form.`, "success");
    }
    loading.run({ ask: () => policyOf(market), show, fail });
  }

  function explain({ status, errors, message }, name, revision) {
    if (errors.length) return "Correct the problem first.";
    if (status !== 412) return message;
    const conflict = revision ? `has changed since revision ${revision}` : "already exists";
    return `${name} ${conflict}. Select it below to see its revisions, then publish again.`;
  }

  async function publish(name, revision) {
    say(notice, "Publishing…", "hint");
    try {
      const problem = editor.form.read();
      const market = await api.publish(name, problem, revision);
      const outcome = market.revision === revision ? "already has this problem, at" : "is live at";
      showSelection(market, problem, `${name} ${outcome} revision ${market.revision}.`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      say(notice, `Not published. ${explain(error, name, revision)}`, "error");
      if (error.status === 412) selected = null;
      labelPublishButton();
    }
    refresh();
  }

  byId("publish-form").onsubmit = async (event) => {
    event.preventDefault();
    // Unlike `disabled`, this leaves the keyboard's focus on the button.
    if (publishButton.ariaDisabled) return;
    publishButton.ariaDisabled = true;
    await publish(nameInput.value, revisionToReplace());
    publishButton.ariaDisabled = null;
  };
  nameInput.oninput = labelPublishButton;
  byId("refresh-markets").onclick = refresh;
  refresh();
  return { refresh };
}
