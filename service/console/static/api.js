// A client of the public API. Paths are relative, so the console works behind a proxy's prefix.

const JSON_BODY = { "Content-Type": "application/json" };

/** A failure to show to the user, such as an API error. It has the fields of problem details. */
export class Refusal extends Error {
  constructor({ detail, code, status, errors = [] }) {
    super(detail);
    Object.assign(this, { code, status, errors });
  }
}

export class Api {
  key = "";
  onKeyRefused = () => {};

  get(path, parameters = {}) {
    return this.#send("GET", withQuery(path, parameters));
  }

  policy(id) {
    return this.get(`v1/policies/${id}`);
  }

  solve(problem) {
    return this.solveDocument(JSON.stringify(problem));
  }

  solveDocument(body) {
    return this.#send("POST", "v1/policies", { body, headers: JSON_BODY });
  }

  /**
   * Publishes `problem` as the market `name`, but only if `revision` is still the live one. With no
   * `revision`, the market must be new. `remarks` are the `note` and the `author`.
   */
  publish(name, problem, revision, remarks) {
    const condition = revision ? { "If-Match": `"${revision}"` } : { "If-None-Match": "*" };
    return this.#send("PUT", withQuery(`v1/markets/${name}`, remarks), {
      body: JSON.stringify(problem),
      headers: { ...JSON_BODY, ...condition },
    });
  }

  /**
   * Posts a log, or a FormData of logs, with `options` as the query. `watcher` may have an abort
   * `signal`, and `onUpload`, which is called with the share sent so far. With a `revision`, the
   * request fails unless that is still the market's live one.
   */
  sendLog(path, body, options, watcher, revision) {
    const headers = {
      ...(body instanceof Blob && { "Content-Type": "application/octet-stream" }),
      ...(revision && { "If-Match": `"${revision}"` }),
    };
    return this.#send("POST", withQuery(path, options), { body, headers, ...watcher });
  }

  async #send(method, path, { headers, ...rest } = {}) {
    const credentials = this.key && { Authorization: `Bearer ${this.key}` };
    const { status, response } = await exchange(method, path, { ...headers, ...credentials }, rest);
    if (!status) throw new Refusal({ detail: "The server did not answer." });
    if (status < 300 && response) return response;
    if (typeof response?.detail !== "string")
      throw new Refusal({ detail: `The server gave an unreadable answer (${status}).` });
    const refusal = new Refusal(response);
    if (status === 401) refusal.message = "This needs a valid API key.";
    if (isAboutKey(refusal)) this.onKeyRefused(refusal);
    throw refusal;
  }
}

// XMLHttpRequest, unlike fetch, reports how much of a body has been sent.
function exchange(method, path, headers, { body, signal, onUpload }) {
  return new Promise((resolve) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    if (signal?.aborted) return resolve(request);
    request.open(method, path);
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    if (onUpload) request.upload.onprogress = ({ loaded, total }) => onUpload(loaded / total);
    signal?.addEventListener("abort", () => request.abort());
    request.onloadend = () => resolve(request);
    request.send(body);
  });
}

export const isAboutKey = ({ status, code }) =>
  status === 401 || (status === 403 && code !== "host_not_allowed");

/** Returns `error` if it is a `Refusal`. Any other is a bug in the console, and is thrown again. */
export function expected(error) {
  if (!(error instanceof Refusal)) throw error;
  return error;
}

/** `path` with a query. A null parameter is left out, and a list is repeated for each value. */
export function withQuery(path, parameters) {
  const given = Object.entries(parameters).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, each]),
  );
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}
