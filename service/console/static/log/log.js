import { Refusal } from "../api.js";
import { keep, kept } from "../kept.js";
import { discard, fetchShelved, newId, shelve } from "./shelf.js";

const GZIP_OR_ZIP = [0x1f8b, 0x504b];

/** A copy to send, some ten times smaller, which outlives changes to the file. */
async function packed(file) {
  try {
    const [first, second] = new Uint8Array(await file.slice(0, 2).arrayBuffer());
    const asItIs = GZIP_OR_ZIP.includes(256 * first + second) || !globalThis.CompressionStream;
    const bytes = asItIs ? file.stream() : file.stream().pipeThrough(new CompressionStream("gzip"));
    return await new Response(bytes).blob();
  } catch {
    throw new Refusal({ detail: "The browser could not open it as a file." });
  }
}

/** The tab's call log: its `file`, the options to read it with, and what the API makes of it. */
export class Log {
  file = null;
  options = () => ({});
  #body = null;
  #reading = kept("reading");

  constructor(api) {
    this.api = api;
  }

  static async restored(api) {
    const [log, file] = [new Log(api), kept("file")];
    log.#body = await fetchShelved(file?.id);
    if (log.#body) log.file = file;
    return log;
  }

  choose(file) {
    this.forget();
    const { id } = (this.file = keep("file", { id: newId(), name: file.name }));
    this.#body = packed(file).then(async (body) => {
      if (this.file?.id === id) await shelve(id, body);
      return body;
    });
    this.#body.catch(() => {}); // told to whoever sends it
  }

  forget() {
    if (this.file) discard(this.file.id);
    this.file = this.#body = keep("file", null);
    this.#reading = keep("reading", null);
  }

  /** Changes whenever an answer about the log could. Null while an option is mistyped. */
  get version() {
    try {
      return JSON.stringify([this.file?.id, this.options()]);
    } catch {
      return null;
    }
  }

  /** The traffic estimate, in hours, if there is one for the present options. */
  get estimate() {
    return this.#reading && this.#reading.version === this.version ? this.#reading.estimate : null;
  }

  /** A counter report has no calls to fit or replay. */
  get isReport() {
    return "count" in (this.#reading?.estimate.columns ?? {});
  }

  async read(watcher) {
    if (this.estimate) return this.estimate;
    const { version } = this;
    const estimate = await this.send("v1/estimates/traffic", watcher);
    if (version === this.version) this.#reading = keep("reading", { version, estimate });
    return estimate;
  }

  async send(path, watcher) {
    const options = this.options();
    return this.api.sendLog(path, await this.#body, options, watcher);
  }
}
