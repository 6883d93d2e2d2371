import { button, byId, fill, paragraph } from "../dom.js";
import { Lane } from "../lane.js";
import { auditView } from "../sales/audit.js";
import { sampleSales } from "./logs.js";

/**
 * Returns a function that takes a fit and, if it is the sample's, audits it on made-up sales.
 * `onRefit` is given the policy and those sales. Nothing is published.
 */
export function samplePanel(api, log, onRefit) {
  const lane = new Lane();
  const [root, view] = ["sample-audit", "sample-result"].map(byId);
  byId("see-audit").onclick = () => {
    root.scrollIntoView();
    byId("sample-title").focus();
  };

  return function audit(fit) {
    lane.cancel();
    root.hidden = byId("see-audit").hidden = !(fit && log.file.madeUp);
    if (root.hidden) return;
    const sales = sampleSales(fit.policy);
    const refit = button("Refit on these sales", () => onRefit(fit.policy, sales), {
      className: "primary",
    });
    fill(view, paragraph("hint", "Auditing…"));
    lane.run({
      ask: () => api.sendLog(`v1/policies/${fit.policy.id}/audits`, sales, {}),
      show: (answer) => fill(view, auditView(answer, refit)),
      fail: ({ message }) => fill(view, paragraph("error", `Not audited. ${message}`)),
    });
  };
}
