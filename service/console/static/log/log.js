import { keep, kept } from "../kept.js";
import { Upload } from "./upload.js";

/** The chosen call log, with its `sales`, the options to read both, and its traffic estimate. */
export class Log extends Upload {
  sales = new Upload("sales");
  options = () => ({});
  #reading = kept("reading");

  constructor(api) {
    super("calls");
    this.api = api;
  }

  async restore() {
    await super.restore();
    await this.sales.restore();
  }

  choose(file) {
    super.choose(file);
    this.#reading = keep("reading", null);
  }

  /** A cache key that changes with the file or its options. Null while an option is mistyped. */
  get version() {
    try {
      return JSON.stringify([this.file?.id, this.options()]);
    } catch {
      return null;
    }
  }

  /** The API's traffic estimate, in hours. Null until the log is read with these options. */
  get estimate() {
    return this.#reading && this.#reading.version === this.version ? this.#reading.estimate : null;
  }

  async read(watcher) {
    if (this.estimate) return this.estimate;
    const { version } = this;
    const estimate = await this.send("v1/estimates/traffic", watcher);
    if (version === this.version) this.#reading = keep("reading", { version, estimate });
    return estimate;
  }

  /** Posts the call log, or another `upload`, with the reading options. */
  async send(path, watcher, upload = this) {
    const options = this.options();
    return this.api.sendLog(path, await upload.body, options, watcher);
  }

  async fit(policy, parameters, watcher) {
    const [options, form] = [{ ...this.options(), ...parameters }, new FormData()];
    form.set("log", await this.body);
    if (this.sales.file) form.set("sales", await this.sales.body);
    return this.api.sendLog(`v1/policies/${policy.id}/fits`, form, options, watcher);
  }
}
