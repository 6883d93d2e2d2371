import { byId, fill, say } from "../dom.js";
import { savePrices } from "../policy/downloads.js";
import { policyView } from "../policy/view.js";

/**
 * The panel that shows a policy, and whether it is up to date with the form. `followers` are other
 * panels, which are told to `show` each policy and to `outdate` it.
 */
export function pricesPanel(replays, onPublish, followers) {
  const [answer, download, publish] = ["answer", "download", "publish-model"].map(byId);
  let shown;

  function setStatus(state, text, failure = "") {
    say(byId("status"), text, `status ${state}`);
    answer.ariaBusy = download.disabled = publish.disabled = state !== "current";
    byId("failure").hidden = !failure;
    byId("failure-detail").textContent = failure;
  }

  download.onclick = () => savePrices(shown);
  publish.onclick = () => onPublish(shown);

  return {
    expect() {
      setStatus("solving", "Solving…");
      for (const follower of followers) follower.outdate();
    },

    halt(reason, failure) {
      setStatus("halted", `${shown ? "Out of date" : "No prices"}: ${reason}`, failure);
    },

    show(policy) {
      shown = policy;
      fill(answer, policyView(policy, replays));
      setStatus("current", "Up to date");
      for (const follower of followers) follower.show(policy);
    },
  };
}
