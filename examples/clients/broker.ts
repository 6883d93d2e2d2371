// A broker on the generated TypeScript client: node broker.js URL [KEY [CALLS SALES]]
// The key may also be in SPOTBAND_KEY. Given a call log and a sales log, it fits prices to them.
import { openAsBlob } from "node:fs";
import {
  Configuration,
  MarketsApi,
  PoliciesApi,
  Problem,
  ProblemDetailsFromJSON,
  QuotesApi,
  ResponseError,
  TrafficApi,
} from "./spotband-client";

async function main(basePath: string, accessToken: string | undefined, logs: string[]): Promise<void> {
  const config = new Configuration({ basePath, accessToken });
  const markets = new MarketsApi(config);
  const problem: Problem = {
    channels: 7,
    primaryRate: 3,
    preemptionCost: 10,
    demand: { kind: "linear", maxRate: 4, maxPrice: 4 },
    priceStep: 0.5,
  };

  const policy = await new PoliciesApi(config).solvePolicy({ problem });
  console.log(`profit ${policy.metrics.profitRate.toFixed(4)}`);

  const first = await markets.putMarket({ name: "rome-north", problem });
  const second = await markets.putMarket({
    name: "rome-north",
    problem: { ...policy.problem, currency: "EUR" },
    ifMatch: `"${first.revision}"`,
  });
  console.log(`revision ${second.revision}`);

  const calls = [
    { name: "rome-north", x: 2, y: 1 },
    { name: "rome-north", x: 4, y: 2 },
    { name: "atlantis", x: 0, y: 0 },
  ];
  for (const call of calls) {
    try {
      const quote = await new QuotesApi(config).quoteMarket(call);
      console.log(quote.admit ? `charge ${quote.price} ${quote.currency}` : `refuse: ${quote.reason}`);
    } catch (error) {
      if (!(error instanceof ResponseError)) throw error;
      console.log(`error: ${ProblemDetailsFromJSON(await error.response.json()).code}`);
    }
  }

  if (logs.length) {
    const [log, sales] = await Promise.all(logs.map((path) => openAsBlob(path) as Promise<Blob>));
    const request = { id: policy.id, log, sales, timezone: "Europe/Rome" };
    const fit = await new TrafficApi(config).fitWithSales(request);
    console.log(`learned from ${fit.learned?.sales} sales`);
  }
}

void main(process.argv[2], process.argv[3] || process.env.SPOTBAND_KEY, process.argv.slice(4));
