import { expected } from "./api.js";

/**
 * Runs one request at a time, and only the newest: those overtaken while waiting are never sent,
 * and the answer to one overtaken in flight is dropped. Aborting it would not stop the solver, so
 * waiting is what keeps a fast typist from filling the server's queue.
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
