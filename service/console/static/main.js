import { Api } from "./api.js";
import { byId, fill } from "./dom.js";
import { callLogPanel } from "./panels/call-log.js";
import { keyPanel } from "./panels/key.js";
import { marketsPanel } from "./panels/markets.js";
import { quotePanel } from "./panels/quote.js";
import { problemEditor } from "./problem/editor.js";
import { comparisonPanel } from "./results/comparison.js";
import { pricesPanel } from "./results/prices.js";

const api = new Api();
keyPanel(api, () => {
  editor.solve();
  markets.refresh();
});

const quote = quotePanel(api);
const editor = problemEditor(api, pricesPanel([comparisonPanel(api), quote]));
const markets = marketsPanel(api, editor, quote);
callLogPanel(api, editor.form);

fill(
  byId("timezones"),
  Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)),
);
