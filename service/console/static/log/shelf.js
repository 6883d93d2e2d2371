// Keeps a log through a reload. It is too large for the tab's own storage, so it goes in the
// browser's database, under an id that only its tab knows. Where that fails, it is not kept.

const SHELF_LIFE_MS = 24 * 3600 * 1000;

const done = (request, success = "onsuccess") =>
  new Promise((resolve, reject) => {
    request[success] = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error);
  });

async function withShelf(act) {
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

/** Ids grow with time, so those of closed tabs can be cleared by age. */
export const newId = () => Date.now() + Math.random();

export const shelve = (id, body) => withShelf((logs) => logs.put(body, id));

export const discard = (id) => withShelf((logs) => logs.delete(id));

export const fetchShelved = (id = 0) =>
  withShelf((logs) => {
    logs.delete(IDBKeyRange.upperBound(Date.now() - SHELF_LIFE_MS));
    return logs.get(id);
  });
