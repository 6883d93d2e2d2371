// The columns of `spotband solve --format csv`. Every cell is a number or a boolean, so none
// needs quoting and none can be taken for a formula.

const INDICES = { occupancy: ["occupancy"], state: ["x", "y"], time: ["slot", "occupancy"] };
const COLUMNS = {
  prices: "price",
  admit: "admit",
  opportunity_costs: "opportunity_cost",
  preemption_risks: "preemption_risk",
  primary_prices: "primary_price",
  primary_admit: "primary_admit",
};

export function priceTable(policy) {
  const rows = policy.rows ?? [policy];
  const arrays = Object.keys(COLUMNS).filter((name) => rows[0][name]);
  const header = [...INDICES[policy.indexed_by], ...arrays.map((name) => COLUMNS[name])];
  const entries = rows.flatMap((row, outer) =>
    // Primaries have a price in a full cell too.
    (row.primary_prices ?? row.prices).map((_, inner) => [
      ...(policy.rows ? [outer, inner] : [inner]),
      ...arrays.map((name) => row[name][inner]),
    ]),
  );
  return [header, ...entries].map((cells) => `${cells.join(",")}\n`).join("");
}
