import { withQuery } from "../api.js";
import { box, element, figure, figureList, fill, paragraph, quietButton } from "../dom.js";
import { DAYS, inCurrency, percent, priceFormat, pricesLike } from "../format.js";
import { Form } from "../forms/form.js";
import { STEPPER, TIME } from "../forms/kinds.js";
import { Lane } from "../lane.js";
import { comingAt, zoneOf } from "./zoned-time.js";

const TYPING_PAUSE_MS = 100;
const REASONS = { priced_out: "not worth selling", full: "the cell is full" };

function figuresOf(quote, problem) {
  const price = (value, pricing) =>
    value === null ? "Refuse" : inCurrency(priceFormat(pricing)(value), quote.currency);
  const note = [REASONS[quote.reason], quote.market && `revision ${quote.revision}`];
  return [
    figure("Price", price(quote.price, problem), note.filter(Boolean).join(", ")),
    "primary_price" in quote &&
      figure("Primary price", price(quote.primary_price, problem.primary_pricing ?? problem)),
    quote.reason !== "full" && [
      figure("Eviction risk", percent(quote.preemption_risk)),
      figure("Opportunity cost", pricesLike(problem.price_step)(quote.opportunity_cost)),
    ],
  ];
}

function curlCommand(path, needsKey) {
  const header = needsKey ? ' -H "Authorization: Bearer $SPOTBAND_KEY"' : "";
  const command = `curl${header} '${new URL(path, location.origin + location.pathname)}'`;
  // Browsers offer the clipboard only over HTTPS and on localhost.
  const copy =
    navigator.clipboard &&
    quietButton("Copy", async ({ target }) => {
      await navigator.clipboard.writeText(command);
      target.textContent = "Copied";
    });
  return box("command", element("code", {}, command), copy);
}

const fieldsFor = (problem) => [
  { pointer: "/x", label: "Primary calls now (x)", kind: STEPPER, initial: 2 },
  { pointer: "/y", label: "Secondary calls now (y)", kind: STEPPER, initial: 1 },
  {
    pointer: "/at",
    label: "Time of day",
    kind: TIME,
    optional: "Now",
    when: () => zoneOf(problem()),
    hint: () => zoneOf(problem()),
  },
  {
    pointer: "/day",
    label: "Day",
    choices: Object.fromEntries(DAYS.map((name) => [name, name])),
    optional: "Today",
    when: () => problem().fitted,
  },
];

/** Fills `root` with a form that quotes a policy or a market. */
export function quotePanel(api, root) {
  const lane = new Lane();
  const answer = element("div", { className: "stack result quote", ariaLive: "polite" });
  const controls = element("form", {
    id: `${root.id}-form`,
    autocomplete: "off",
    noValidate: true,
  });
  let source;
  const fields = fieldsFor(() => source?.problem ?? {});
  const form = new Form(controls, [{ fields }], () => update(TYPING_PAUSE_MS));
  form.restore();
  fill(root, element("h2", {}, "Live quote"), controls, answer);

  async function ask() {
    const { x, y, at, day } = form.read();
    const moment = (at || day) && comingAt(zoneOf(source.problem), at, day && DAYS.indexOf(day));
    const path = withQuery(`${source.path}/quote`, { x, y, at: moment });
    return { path, quote: await api.get(path) };
  }

  function settle(errors, ...content) {
    form.showErrors(errors);
    fill(answer, ...content).ariaBusy = false;
  }

  function update(delay) {
    lane.cancel();
    answer.ariaBusy = true;
    if (!source) return;
    const show = ({ path, quote }) =>
      settle([], figureList(figuresOf(quote, source.problem)), curlCommand(path, api.key));
    const fail = ({ errors, message }) =>
      settle(errors, !errors.length && paragraph("error", message));
    lane.run({ ask, show, fail }, delay);
  }

  return {
    outdate() {
      source = null;
      update();
    },

    show({ id, problem }, path = `v1/policies/${id}`) {
      source = { path, problem };
      form.changed();
    },
  };
}
