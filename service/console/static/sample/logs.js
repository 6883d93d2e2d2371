// The made-up sample: an office district's calls, and a broker that sells beside them.
// Times are hours since the first Monday, on the cell's clock.

const [WEEK, WEEKS, WEEKS_OF_SALES] = [168, 6, 2];
const [HOUR_MS, A_MONDAY] = [3_600_000, Date.UTC(2024, 0, 1)];
// The log ends with the last whole week.
const FIRST_MONDAY =
  Date.now() - ((Date.now() - A_MONDAY) % (WEEK * HOUR_MS)) - WEEKS * WEEK * HOUR_MS;
const [PEAK_CALLS, ATTEMPTS, MEAN_LENGTH] = [40, 20, 1 / 3];
// The share of the peak at each hour of a working day.
const WORKING_DAY = [1, 1, 1, 1, 1, 1, 2, 4, 8, 10, 10, 9, 6, 7, 9, 9, 8, 6, 4, 3, 2, 2, 1, 1].map(
  (tenths) => tenths / 10,
);
// The most that any caller really pays. The cell's guess is higher, so that the audit finds a gap.
const REAL_TOP_PRICE = 3;

export const SAMPLE_CELL = {
  timezone: "Asia/Singapore",
  channels: 12,
  preemption_cost: 12,
  currency: "SGD",
  demand: { kind: "linear", max_rate: ATTEMPTS, max_price: 4 },
  price_step: 0.05,
};

/** Returns a seeded source of random numbers between 0 and 1: Park and Miller's generator. */
const seeded = (state) => () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;

/**
 * Yields Poisson calls at `rate` an hour in the sample's last `weeks`. Each has a `start`, a
 * `length`, and `luck`: a random number between 0 and 1 for later choices about that call.
 */
function* randomCalls(seed, rate, weeks) {
  const random = seeded(seed);
  const wait = (mean) => -mean * Math.log(random());
  for (let start = (WEEKS - weeks) * WEEK; (start += wait(1 / rate)) < WEEKS * WEEK;)
    yield { start, length: wait(MEAN_LENGTH), luck: random() };
}

/** The primary calls that find a channel. */
function primaries() {
  let ends = [];
  return [...randomCalls(20_260_302, PEAK_CALLS, WEEKS)].filter(({ start, length, luck }) => {
    const share = WORKING_DAY[Math.floor(start % 24)] * (start % WEEK < 120 ? 1 : 0.2);
    ends = ends.filter((end) => end > start);
    // A minute's grace, so that rounding to seconds never shows more calls than channels.
    return luck < share && ends.length < SAMPLE_CELL.channels && ends.push(start + length + 1 / 60);
  });
}

const timeAt = (hours) => new Date(FIRST_MONDAY + hours * HOUR_MS).toISOString().slice(0, 19);
const seconds = (hours) => Math.round(hours * 3600);
const csv = (name, rows) => Object.assign(new File([rows.join("\n")], name), { madeUp: true });

export const sampleCalls = () =>
  csv("made-up-calls.csv", [
    "start,duration",
    ...primaries().map(({ start, length }) => [timeAt(start), seconds(length)]),
  ]);

/** The sales log of the last weeks, had they been sold at a fitted policy's prices. */
export function sampleSales({ problem, rows, schedule }) {
  const attempts = [...randomCalls(19_991_231, ATTEMPTS, WEEKS_OF_SALES)];
  const arrivals = [...primaries().map((call) => ({ ...call, isPrimary: true })), ...attempts];
  let calls = [];
  for (const call of arrivals.sort((a, b) => a.start - b.start)) {
    calls = calls.filter(({ start, length }) => start + length > call.start);
    const row = rows[schedule.hours[Math.floor(call.start % WEEK)]];
    if (call.isPrimary) {
      const newest = calls.length === problem.channels && calls.findLast(({ sold }) => sold);
      if (newest) {
        Object.assign(newest, { evicted: true, length: call.start - newest.start });
        calls.splice(calls.indexOf(newest), 1);
      }
      if (calls.length < problem.channels) calls.push(call);
    } else if (row.admit[calls.length]) {
      call.price = row.prices[calls.length];
      call.sold = call.price <= call.luck * REAL_TOP_PRICE;
      if (call.sold) calls.push(call);
    }
  }
  return csv("made-up-sales.csv", [
    "time,price,accepted,duration,evicted",
    ...attempts.map(({ start, price, sold, length, evicted = false }) =>
      sold
        ? [timeAt(start), price, true, seconds(length), evicted]
        : [timeAt(start), price, false, "", ""],
    ),
  ]);
}
