// The console starts here. It has three pages, or "places": log/, model/ and markets/. They share
// one API client, one call log and one dialog for publishing.

import { Api } from "./api.js";
import { byId, fill } from "./dom.js";
import { keyPanel } from "./key.js";
import { Log } from "./log/log.js";
import { logPlace } from "./log/place.js";
import { Replays } from "./log/replays.js";
import { marketsPlace } from "./markets/place.js";
import { modelPlace } from "./model/place.js";
import { followAddress } from "./places.js";
import { publishingDialog } from "./publishing/dialog.js";

const api = new Api();
const log = new Log(api);
await log.restore();
const replays = new Replays(log);

const places = {};
const shared = { api, log, replays, places, publish: publishingDialog(api, replays, places) };
Object.assign(places, {
  log: logPlace(shared),
  model: modelPlace(shared),
  markets: marketsPlace(shared),
});

keyPanel(api, () => enter());
const enter = followAddress(places);

fill(
  byId("timezones"),
  [...Intl.supportedValuesOf("timeZone"), "UTC"].map((zone) => new Option(zone)),
);
