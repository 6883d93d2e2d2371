import { expected } from "./api.js";

/**
 * Runs requests one at a time, and only the newest. A job has `ask`, which makes the request,
 * `show` for its answer and `fail` for a `Refusal`. A job that a newer one replaces is never sent
 * or, if already sent, has its answer dropped. It is not aborted, since that would not stop the
 * solver: waiting for it keeps a fast typist from filling the server's queue.
 */
export class Lane {
  #newest = null;
  #turn = Promise.resolve();

  run(job, delay = 0) {
    this.#newest = job;
    setTimeout(() => {
      this.#turn = this.#turn.then(() => this.#perform(job)).catch(reportError);
    }, delay);
  }

  cancel() {
    this.#newest = null;
  }

  async #perform(job) {
    const isWanted = () => job === this.#newest;
    if (!isWanted()) return;
    try {
      const answer = await job.ask(isWanted);
      if (isWanted()) job.show(answer);
    } catch (error) {
      if (expected(error) && isWanted()) job.fail(error);
    }
  }
}
