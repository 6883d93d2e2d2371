import { byId, element, fill, paragraph } from "../dom.js";
import { amount, exact, percent } from "../format.js";
import { Lane } from "../lane.js";
import { optionLabel } from "../problem/layout.js";

const STRATEGIES = { dynamic: "Dynamic", threshold: "Threshold", static: "Static" };

// What the API refuses to combine with a single price; asking would only add errors to its log.
const DYNAMIC_ONLY = ["daily", "discount", "primary_pricing", "qos", "secondary_service_rate"];
const MOST_CHANNELS = 10_000;

function obstacle(problem) {
  const option = DYNAMIC_ONLY.find((name) => name in problem);
  if (option) return `with “${optionLabel(`/${option}`)}”`;
  return problem.channels > MOST_CHANNELS && `above ${exact(MOST_CHANNELS)} channels`;
}

function offerInWords({ problem, prices, threshold }) {
  if (problem.strategy === "dynamic") return "The price follows the load";
  if (threshold === 0) return "Refuses every call";
  const limit = threshold < problem.channels ? `below ${exact(threshold)} busy` : "until full";
  return `One price, ${exact(prices[0])}, ${limit}`;
}

function strategyRow(policy, best) {
  const name = STRATEGIES[policy.problem.strategy];
  const profit = policy.metrics.profit_rate;
  const share = best > 0 && profit >= 0 ? profit / best : null;
  return element(
    "div",
    { className: "strategy" },
    element("h3", {}, name),
    element("b", {}, amount(profit)),
    element("meter", { value: share ?? 0, ariaLabel: `${name} profit, as a share of dynamic` }),
    paragraph("hint", offerInWords(policy)),
    paragraph("hint", share !== null && percent(share)),
  );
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
    const [{ metrics, problem }] = policies;
    const unit = `Long-run profit${problem.currency ? ` in ${problem.currency}` : ""} per ${problem.time_unit}.`;
    const rows = policies.map((policy) => strategyRow(policy, metrics.profit_rate));
    fill(list, paragraph("hint", unit), rows, note && paragraph("hint", note));
    list.ariaBusy = false;
  }

  return {
    outdate() {
      lane.cancel();
      list.ariaBusy = true;
    },

    show(policy) {
      const reason = obstacle(policy.problem);
      if (reason)
        return draw([policy], `Threshold and static pricing are not available ${reason}.`);
      lane.run({
        ask: (isWanted) => solveEach(policy, isWanted),
        show: draw,
        fail: ({ message }) => draw([policy], `The other strategies were not solved. ${message}`),
      });
    },
  };
}
