import { expected } from "../api.js";
import { box, button, figure, figureList, fill, link, paragraph } from "../dom.js";
import { percent } from "../format.js";
import { warningList } from "../notes.js";
import { addressOf } from "../places.js";
import { moneyOf, moneyRate, profitFigure } from "../policy/profit.js";
import { withProgress } from "./progress.js";

const NEAR_ENOUGH = 0.8;

function shortfall({ profit_rate: earned }, { metrics, problem }) {
  if (problem.fitted || earned.high >= NEAR_ENOUGH * metrics.profit_rate) return null;
  const remedy = link(addressOf("log"), "Fit prices to the log");
  return paragraph("notice", "The model does not describe this traffic. ", remedy, " instead.");
}

function resultOf({ metrics, warnings }, policy, name) {
  const profit = moneyOf(policy)(metrics.profit_rate.mean);
  const figures = [
    profitFigure("Profit", "replayed", profit, `${moneyRate(policy.problem)} on ${name}`),
    figure("Evicted", percent(metrics.preemption_probability.mean), "of those admitted"),
  ];
  return [figureList(figures), shortfall(metrics, policy), warningList(warnings)];
}

/** Shows what policies would earn on the chosen call log, and caches the results. */
export class Replays {
  #answers = new Map();
  #wanted;

  constructor(log) {
    this.log = log;
  }

  /** Makes the next view of this policy replay it at once, with no click. */
  want({ id }) {
    this.#wanted = id;
  }

  viewOf(policy) {
    const { file, version } = this.log;
    if (!file)
      return !policy.problem.fitted && link(addressOf("log"), "Add a call log to try them");
    const [root, key] = [box("replay"), `${policy.id} ${version}`];
    const offer = button(`Replay on ${file.name}`, () => replay());

    const replay = async () => {
      try {
        const send = (watcher) => this.log.send(`v1/policies/${policy.id}/replays`, watcher);
        if (!this.#answers.has(key))
          this.#answers.set(key, await withProgress(root, "Replaying", send));
        fill(root, resultOf(this.#answers.get(key), policy, file.name));
      } catch (error) {
        fill(root, paragraph("error", `Not replayed. ${expected(error).message}`), offer);
      }
    };

    fill(root, offer);
    if (this.#answers.has(key) || this.#wanted === policy.id) replay();
    this.#wanted = null;
    return root;
  }
}
