// Writes a policy's prices as CSV, with the columns of `spotband solve --format csv`. No value is a
// user's text, so none needs quoting and no spreadsheet can take one for a formula.

import { DAYS, clock } from "../format.js";

const INDICES = {
  occupancy: ["occupancy"],
  state: ["x", "y"],
  time: ["slot", "occupancy"],
  week: ["day", "time", "occupancy"],
};
const COLUMNS = {
  prices: "price",
  admit: "admit",
  opportunity_costs: "opportunity_cost",
  preemption_risks: "preemption_risk",
  primary_prices: "primary_price",
  primary_admit: "primary_admit",
};

/** Returns [labels, row] for each row of prices. The labels are its day and time, slot, or x. */
function labelledRows(policy) {
  const { rows, schedule } = policy;
  const when = (hour) => [DAYS[Math.floor(hour / 24)].slice(0, 3), clock(hour % 24)];
  if (schedule) return schedule.hours.map((row, hour) => [when(hour), rows[row]]);
  return rows?.map((row, index) => [[index], row]) ?? [[[], policy]];
}

export function priceTable(policy) {
  const rows = labelledRows(policy);
  const arrays = Object.keys(COLUMNS).filter((name) => rows[0][1][name]);
  const header = [...INDICES[policy.indexed_by], ...arrays.map((name) => COLUMNS[name])];
  const entries = rows.flatMap(([labels, row]) =>
    // Primaries have a price in a full cell too.
    (row.primary_prices ?? row.prices).map((_, inner) => [
      ...labels,
      inner,
      ...arrays.map((name) => row[name][inner]),
    ]),
  );
  return [header, ...entries].map((cells) => `${cells.join(",")}\n`).join("");
}
