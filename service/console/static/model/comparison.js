import { bold, box, byId, element, fill, paragraph } from "../dom.js";
import { exact, percent, priceFormat } from "../format.js";
import { Lane } from "../lane.js";
import { SOURCES, moneyOf, moneyRate, sourceOf } from "../policy/profit.js";
import { problemField } from "../problem/layout.js";

const STRATEGIES = { dynamic: "Dynamic", threshold: "Threshold", static: "Static" };

function offerInWords({ problem, prices, threshold }) {
  if (problem.strategy === "dynamic") return "The price follows the load";
  if (threshold === 0) return "Refuses every call";
  const limit = threshold < problem.channels ? `below ${exact(threshold)} busy` : "until full";
  return `One price, ${priceFormat(problem)(prices[0])}, ${limit}`;
}

function strategyRow(policy, first) {
  const name = STRATEGIES[policy.problem.strategy];
  const [profit, best] = [policy, first].map(({ metrics }) => metrics.profit_rate);
  const share = best > 0 && profit >= 0 ? profit / best : null;
  return box(
    "strategy",
    element("h3", {}, name),
    bold(moneyOf(first)(profit)),
    element("meter", { value: share ?? 0, ariaLabel: `${name} profit, as a share of dynamic` }),
    paragraph("hint", offerInWords(policy)),
    paragraph("hint", share !== null && percent(share)),
  );
}

/** Why the other strategies were not solved, from the API's refusal. */
function obstacleIn({ code, errors, message }) {
  const other = errors.find(({ pointer }) => pointer !== "/strategy");
  if (code !== "unsupported_combination") return `The other strategies were not solved. ${message}`;
  const option = other ? `“${problemField(other.pointer).label}”` : "fitted prices";
  return `Threshold and static pricing are not available with ${option}.`;
}

export function comparisonPanel(api) {
  const lane = new Lane();
  const list = byId("strategies");

  async function solveEach(policy, isWanted) {
    const policies = [];
    for (const strategy of Object.keys(STRATEGIES)) {
      const known = strategy === policy.problem.strategy;
      if (isWanted())
        policies.push(known ? policy : await api.solve({ ...policy.problem, strategy }));
    }
    return policies;
  }

  function draw(policies, note) {
    const [first] = policies;
    fill(
      list,
      paragraph(
        "hint",
        `Long-run profit, ${moneyRate(first.problem)} `,
        SOURCES[sourceOf(first)](),
      ),
      policies.map((policy) => strategyRow(policy, first)),
      paragraph("hint", note),
    );
    list.ariaBusy = false;
  }

  return {
    outdate() {
      lane.cancel();
      list.ariaBusy = true;
    },

    show(policy) {
      lane.run({
        ask: (isWanted) => solveEach(policy, isWanted),
        show: draw,
        fail: (refusal) => draw([policy], obstacleIn(refusal)),
      });
    },
  };
}
