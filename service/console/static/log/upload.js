// A file that the user chose, kept through a reload. A log is too large for the tab's own storage,
// so it goes in the browser's database, under an id that only its tab knows.

import { Refusal } from "../api.js";
import { keep, kept } from "../kept.js";

const COMPRESSED = ["\x1f\x8b", "PK", "PAR1"]; // how gzip, zip and Parquet begin
const KEPT_FOR_MS = 24 * 3600 * 1000;

const done = (request, success = "onsuccess") =>
  new Promise((resolve, reject) => {
    request[success] = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error);
  });

/**
 * Calls `act` on the IndexedDB store of logs, and returns the result of the request that it makes.
 * If the browser refuses, this returns undefined and files are just not kept.
 */
async function withDatabase(act) {
  try {
    const opening = indexedDB.open("spotband", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore("logs");
    const database = await done(opening);
    const transaction = database.transaction("logs", "readwrite");
    const request = act(transaction.objectStore("logs"));
    database.close();
    await done(transaction, "oncomplete");
    return request.result;
  } catch {
    return undefined;
  }
}

/** Returns a compressed copy of `file` to upload, which later changes to the file do not affect. */
export async function packed(file) {
  try {
    const start = String.fromCharCode(...new Uint8Array(await file.slice(0, 4).arrayBuffer()));
    const asItIs =
      COMPRESSED.some((mark) => start.startsWith(mark)) || !globalThis.CompressionStream;
    const bytes = asItIs ? file.stream() : file.stream().pipeThrough(new CompressionStream("gzip"));
    return await new Response(bytes).blob();
  } catch {
    throw new Refusal({ detail: "The browser could not open it as a file." });
  }
}

export class Upload {
  /** The chosen file's `id` and `name`, and whether it is `madeUp`; or null. */
  file = null;
  /** The file's compressed contents to upload, or a promise of them. */
  body = null;

  constructor(keptAs) {
    this.keptAs = keptAs;
  }

  async restore() {
    const file = kept(this.keptAs);
    this.body = await withDatabase((logs) => {
      logs.delete(IDBKeyRange.upperBound(Date.now() - KEPT_FOR_MS));
      return logs.get(file?.id ?? 0);
    });
    if (this.body) this.file = file;
  }

  /** Replaces the chosen file with `file`, or just forgets it if `file` is null. */
  choose(file) {
    const last = this.file;
    if (last) withDatabase((logs) => logs.delete(last.id));
    // Ids grow with time, so the files of closed tabs can be cleared by age.
    const id = Date.now() + Math.random();
    this.file = keep(this.keptAs, file ? { id, name: file.name, madeUp: file.madeUp } : null);
    this.body =
      file &&
      packed(file).then(async (body) => {
        if (this.file?.id === id) await withDatabase((logs) => logs.put(body, id));
        return body;
      });
    this.body?.catch(() => {}); // whoever sends the file is told
  }
}
