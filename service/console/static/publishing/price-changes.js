// How the quotes of two policies differ, whatever each is indexed by.

import { percent, priceFormat } from "../format.js";
import { isKnownZone, offsetOf, zoneOf } from "../policy/zoned-time.js";

const [DAY, WEEK, STEP] = [1440, 7 * 1440, 5]; // minutes
const VERBS = {
  higher: "higher",
  lower: "lower",
  refused: "newly refused",
  admitted: "newly admitted",
  same: "the same",
};

/** A function from minutes since Monday 00:00 UTC to the number of the row that applies. */
function rowClock({ indexed_by, rows, schedule, problem }) {
  if (!schedule && indexed_by !== "time") return () => 0;
  const offset = isKnownZone(zoneOf(problem)) ? offsetOf(zoneOf(problem)) : 0;
  return (minute) => {
    const local = (minute + offset + WEEK) % WEEK;
    return (
      schedule?.hours[Math.floor(local / 60)] ?? Math.floor(((local % DAY) * rows.length) / DAY)
    );
  };
}

/**
 * The pairs of `rows`, one from each policy, that apply at the same time. A pair's `weight` is the
 * number of five-minute steps of the week in which it applies.
 */
function rowPairs(policies) {
  const [clocks, pairs] = [policies.map(rowClock), new Map()];
  for (let minute = 0; minute < WEEK; minute += STEP) {
    const rows = clocks.map((rowAt) => rowAt(minute));
    pairs.set(`${rows}`, { rows, weight: (pairs.get(`${rows}`)?.weight ?? 0) + 1 });
  }
  return pairs.values();
}

/** The price in row `number` at x and y. Null for a refusal, and beyond the policy's channels. */
function priceOf(policy, number, x, y) {
  const byState = policy.indexed_by === "state";
  const row = policy.rows ? policy.rows[byState ? x : number] : policy;
  const index = byState ? y : x + y;
  return row?.admit[index] ? row.prices[index] : null;
}

function kindOf(before, after) {
  if (before === after) return "same";
  if (before === null) return "admitted";
  if (after === null) return "refused";
  return after > before ? "higher" : "lower";
}

/**
 * Says what shares of quotes rise, fall and so on from the policy `old` to `fresh`, and the largest
 * move. Each state at each time of the week counts once.
 */
export function priceChangesInWords(old, fresh) {
  const channels = Math.max(old.problem.channels, fresh.problem.channels);
  const byState = [old, fresh].some(({ indexed_by }) => indexed_by === "state");
  const weights = Object.fromEntries(Object.keys(VERBS).map((kind) => [kind, 0]));
  let [total, largest] = [0, [0, 0]];
  for (const { rows, weight } of rowPairs([old, fresh])) {
    for (let x = 0; x < channels; x++) {
      for (let y = 0; y < (byState ? channels - x : 1); y++) {
        const [before, after] = [priceOf(old, rows[0], x, y), priceOf(fresh, rows[1], x, y)];
        weights[kindOf(before, after)] += weight;
        total += weight;
        const moved = before !== null && after !== null ? Math.abs(after - before) : 0;
        if (moved > Math.abs(largest[1] - largest[0])) largest = [before, after];
      }
    }
  }
  if (weights.same === total) return "No secondary call’s price changes.";
  const shares = Object.entries(weights)
    .filter(([, weight]) => weight)
    .map(([kind, weight]) => `${percent(weight / total)} ${VERBS[kind]}`);
  const [from, to] = [old, fresh].map(({ problem }, i) => priceFormat(problem)(largest[i]));
  const move = largest[0] === largest[1] ? "" : ` The largest move is from ${from} to ${to}.`;
  return `Of all possible quotes: ${shares.join(", ")}.${move}`;
}
