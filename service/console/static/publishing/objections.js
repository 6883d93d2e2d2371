// Reasons not to publish. If there are any, the user must tick a box to publish all the same.

import { banner, box, button, paragraph } from "../dom.js";
import { adviceAgainst } from "../log/fit-view.js";
import { moneyOf, moneyRate } from "../policy/profit.js";

function againstLosingAFit({ policy, fit, rollBackTo }, live, onRefit) {
  if (!live?.policy.problem.fitted) return null;
  const objection = (title, text) =>
    banner(
      "bad",
      title,
      paragraph("", text),
      !rollBackTo && box("row", button("Refit instead", onRefit)),
    );
  if (!policy.problem.fitted) {
    const earned = `${moneyOf(live.policy)(live.policy.metrics.profit_rate)} ${moneyRate(live.policy.problem)}`;
    return objection(
      `This drops the fit of ${live.name}`,
      `Its prices earned ${earned} on held-out traffic. The new ones are the model’s: they can promise more and earn far less.`,
    );
  }
  // Only a fit that was compared with the live prices has advice about them.
  if (rollBackTo || fit?.current.id === live.policy_id) return null;
  return objection(
    `This fit was not compared with revision ${live.revision}`,
    "So nothing has checked that its log is like the one last fitted, or that it earns more.",
  );
}

/**
 * A banner for each reason not to publish `offer` (see dialog.js). `live` is the market with its
 * `policy`, or null if the market is new.
 */
export const objectionsTo = (offer, live, onRefit) =>
  [offer.fit && adviceAgainst(offer.fit), againstLosingAFit(offer, live, onRefit)].filter(Boolean);
