const linear = (max_rate, max_price) => ({ kind: "linear", max_rate, max_price });

const PAPER = {
  channels: 7,
  primary_rate: 3,
  preemption_cost: 10,
  demand: linear(4, 4),
  price_step: 0.5,
};

const CITY = {
  channels: 30,
  primary_rate: 380,
  service_rate: 20,
  preemption_cost: 2.5,
  currency: "EUR",
  demand: { kind: "exponential", max_rate: 480, mean_price: 0.3, max_price: 1.5 },
  price_step: 0.01,
};

const WORKING_DAY = [
  0.35, 0.25, 0.2, 0.2, 0.2, 0.3, 0.55, 0.9, 1.25, 1.45, 1.5, 1.5, 1.4, 1.3, 1.35, 1.4, 1.5, 1.6,
  1.55, 1.35, 1.2, 1.1, 0.95, 0.65,
];

const MEASURED = [
  [0.1, 400],
  [0.3, 310],
  [0.5, 120],
  [0.9, 70],
  [1.2, 0],
].map(([price, rate]) => ({ price, rate }));

export const PRESETS = {
  "Small cell (the paper’s Example IV.1)": PAPER,
  "City cell": CITY,
  "Daily cycle": { ...CITY, daily: { timezone: "Europe/Rome", primary: WORKING_DAY } },
  "Unequal call lengths": { ...CITY, secondary_service_rate: 8 },
  "Measured demand": { ...CITY, demand: { kind: "table", points: MEASURED } },
  "At most 2% evicted": { ...CITY, max_preemption_probability: 0.02 },
  "Evictions deter callers": { ...PAPER, qos: { sensitivity: 10 } },
  "Few users": { ...PAPER, sources: { primary: 10, secondary: 12 } },
  "Evicted calls wait": { ...PAPER, waiting_room: { places: 2, cost_rate: 1, mean_patience: 0.5 } },
  "Primaries pay too": {
    ...PAPER,
    preemption_cost: 7,
    primary_pricing: { demand: linear(10, 10), price_step: 1 },
  },
  "10,000 channels": {
    channels: 10_000,
    primary_rate: 9600,
    preemption_cost: 100,
    demand: linear(800, 10),
    price_step: 0.01,
  },
};
