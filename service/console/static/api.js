// The public API. Paths are relative, so that the console works behind a proxy's prefix.

/** An expected failure, in the shape of the API's problem details. */
export class Refusal extends Error {
  constructor({ detail, code, status, errors = [] }) {
    super(detail);
    Object.assign(this, { code, status, errors });
  }
}

export class Api {
  key = "";
  onKeyRefused = () => {};

  solve(problem) {
    return this.solveDocument(JSON.stringify(problem));
  }

  solveDocument(body) {
    return this.#send("POST", "v1/policies", body, { "Content-Type": "application/json" });
  }

  /** Replaces just that revision or, without one, only creates. */
  publish(name, problem, revision) {
    return this.#send("PUT", `v1/markets/${name}`, JSON.stringify(problem), {
      "Content-Type": "application/json",
      ...(revision ? { "If-Match": `"${revision}"` } : { "If-None-Match": "*" }),
    });
  }

  estimateTraffic(file, options) {
    const path = withQuery("v1/estimates/traffic", options);
    return this.#send("POST", path, file, { "Content-Type": "text/csv" });
  }

  get(path) {
    return this.#send("GET", path);
  }

  async #send(method, path, body, headers = {}) {
    if (this.key) headers.Authorization = `Bearer ${this.key}`;
    let response, answer;
    try {
      response = await fetch(path, { method, body, headers });
      answer = await response.json();
    } catch {
      const cause = response ? `gave an unreadable answer (${response.status})` : "did not answer";
      throw new Refusal({ detail: `The server ${cause}.` });
    }
    if (response.ok) return answer;
    const refusal = new Refusal(answer);
    if (response.status === 401) refusal.message = "This needs a valid API key.";
    if (isAboutKey(refusal)) this.onKeyRefused(refusal);
    throw refusal;
  }
}

export const isAboutKey = ({ status }) => status === 401 || status === 403;

export function withQuery(path, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}
