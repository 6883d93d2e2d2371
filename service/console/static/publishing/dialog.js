// The only way to publish: name the market, read what would change, then confirm.

import { expected } from "../api.js";
import { byId, fill, say } from "../dom.js";
import { keep, kept } from "../kept.js";
import { Lane } from "../lane.js";
import { goTo } from "../places.js";
import { objectionsTo } from "./objections.js";
import { reviewOf } from "./review.js";

/**
 * Returns a function that opens the dialog. Its argument, the "offer", has a `policy` and may have:
 *   name         the market that the policy is meant for
 *   rollBackTo   the revision of that market that it comes from
 *   caution      a warning about the policy's origin, such as a made-up log
 *   fit          the fit that it comes from, as log/fit-view.js describes it
 */
export function publishingDialog(api, replays, places) {
  const lane = new Lane();
  const [dialog, status, view] = ["publishing", "publishing-status", "review"].map(byId);
  const [nameInput, note, author] = ["market-name", "note", "author"].map(byId);
  const [form, confirm, overrule] = ["publish-form", "publish", "overrule"].map(byId);
  let offer, reviewed;

  function withdrawReview(message = "", className = "") {
    lane.cancel();
    reviewed = null;
    form.hidden = true;
    byId("review-button").hidden = false;
    fill(view);
    say(status, message, className);
  }

  // Returns the market with its `policy`, or null. If it exists, it is the first with that prefix.
  async function liveMarket(name) {
    const [market] = (await api.get("v1/markets", { prefix: name, limit: 1 })).items;
    return market?.name === name ? { ...market, policy: await api.policy(market.policy_id) } : null;
  }

  function review(notice = "") {
    const name = nameInput.value;
    function show(live) {
      reviewed = { name, revision: live?.revision };
      say(status, notice, "error");
      form.hidden = live?.policy_id === offer.policy.id;
      const refit = () =>
        places.log.refit({ policy: live.policy, market: live, edited: offer.policy.problem });
      const objections = form.hidden ? [] : objectionsTo(offer, live, refit);
      fill(view, objections, reviewOf(offer, name, live, replays));
      Object.assign(overrule, { checked: false, required: objections.length > 0 });
      overrule.parentElement.hidden = !overrule.required;
      byId("review-button").hidden = true;
      // Replacing live prices needs a typed note, so that clicks or Enter alone cannot do it.
      Object.assign(note, {
        value: "",
        required: Boolean(live),
        pattern: live ? ".*\\S.*" : ".*",
        placeholder: live ? "Why the prices change" : "Optional",
      });
      if (live) say(confirm, `Replace revision ${live.revision} of ${name}`, "danger");
      else say(confirm, `Publish ${name}`, overrule.required ? "danger" : "primary");
      view.focus({ preventScroll: true });
    }
    withdrawReview("Looking…", "hint");
    const fail = ({ message }) => withdrawReview(message, "error");
    lane.run({ ask: () => liveMarket(name), show, fail });
  }

  async function publish({ name, revision }) {
    const remarks = {
      note: note.value.trim() || null,
      author: keep("author", author.value.trim() || null),
    };
    say(status, "Publishing…", "hint");
    try {
      await api.publish(name, offer.policy.problem, revision, remarks);
      dialog.close();
      goTo("markets", name);
    } catch (error) {
      if (expected(error).status === 412)
        review(`Not published: someone changed ${name} meanwhile. This is the new comparison.`);
      else
        say(
          status,
          `${error.status < 500 ? "Not published" : "It may not be published"}. ${error.message}`,
          "error",
        );
      dialog.scrollTo(0, 0);
    }
  }

  byId("name-form").onsubmit = (event) => {
    event.preventDefault();
    review();
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    // Unlike `disabled`, this leaves the keyboard's focus on the button.
    if (confirm.ariaDisabled) return;
    confirm.ariaDisabled = true;
    await publish(reviewed);
    confirm.ariaDisabled = null;
  };
  nameInput.oninput = () => withdrawReview();
  byId("close-publishing").onclick = () => dialog.close();
  addEventListener("hashchange", () => dialog.close());

  return function open(given) {
    offer = given;
    const { name = "", rollBackTo } = offer;
    byId("publishing-title").textContent = rollBackTo
      ? `Roll back to revision ${rollBackTo}`
      : "Publish these prices";
    Object.assign(nameInput, { value: name, readOnly: Boolean(rollBackTo) });
    author.value = kept("author") ?? "";
    withdrawReview();
    dialog.showModal();
    if (name) review();
  };
}
