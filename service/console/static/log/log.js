import { keep, kept } from "../kept.js";
import { Upload } from "./upload.js";

/** The tab's call log, its `sales`, the options to read them with, and what the API makes of it. */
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

  /** Changes whenever an answer about the call log could. Null while an option is mistyped. */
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
