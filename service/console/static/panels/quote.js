import { withQuery } from "../api.js";
import { button, byId, element, figure, fill, paragraph } from "../dom.js";
import { amount, exact, inCurrency, percent } from "../format.js";
import { Form } from "../forms/form.js";
import { STEPPER, TIME } from "../forms/kinds.js";
import { Lane } from "../lane.js";
import { todayAt } from "./zoned-time.js";

const TYPING_PAUSE_MS = 100;
const DRAFT = { draft: "The problem in the form" };
const REASONS = { priced_out: "not worth selling", full: "the cell is full" };

function figuresOf(quote) {
  const price = (value) => (value === null ? "Refuse" : inCurrency(exact(value), quote.currency));
  const revision = quote.market && `revision ${quote.revision}`;
  return [
    figure(
      "Price",
      price(quote.price),
      [REASONS[quote.reason], revision].filter(Boolean).join(", "),
    ),
    "primary_price" in quote && figure("Primary price", price(quote.primary_price)),
    quote.reason !== "full" && [
      figure("Eviction risk", percent(quote.preemption_risk)),
      figure("Opportunity cost", amount(quote.opportunity_cost)),
    ],
  ].flat();
}

function curlCommand(path, needsKey) {
  const header = needsKey ? ' -H "Authorization: Bearer $SPOTBAND_KEY"' : "";
  const command = `curl${header} '${new URL(path, location.origin + location.pathname)}'`;
  // Browsers offer the clipboard only over HTTPS and on localhost.
  const copy =
    navigator.clipboard &&
    button(
      "Copy",
      async ({ target }) => {
        await navigator.clipboard.writeText(command);
        target.textContent = "Copied";
      },
      { className: "quiet" },
    );
  return element("div", { className: "command" }, element("code", {}, command), copy);
}

/** Quotes from the prices on the page, or from the selected market. */
export function quotePanel(api) {
  const lane = new Lane();
  const answer = byId("quote-answer");
  const sources = {};
  const timezoneOf = (form) => sources[form.peek("/source")]?.problem.daily?.timezone;
  const fields = [
    { pointer: "/source", label: "Quote from", choices: DRAFT, initial: "draft", wide: true },
    { pointer: "/x", label: "Primary calls now (x)", kind: STEPPER, initial: 2 },
    { pointer: "/y", label: "Secondary calls now (y)", kind: STEPPER, initial: 1 },
    {
      pointer: "/at",
      label: "Time of day",
      kind: TIME,
      optional: "Now",
      when: timezoneOf,
      hint: (form) => `${timezoneOf(form)}; blank for now`,
    },
  ];
  const form = new Form(byId("quote-form"), [{ fields }], () => update(TYPING_PAUSE_MS));

  async function ask() {
    const { source, x, y, at } = form.read();
    const path = withQuery(`${sources[source].path}/quote`, {
      x,
      y,
      at: at && todayAt(at, timezoneOf(form)),
    });
    return { path, quote: await api.get(path) };
  }

  function settle(errors, ...content) {
    form.showErrors(errors);
    fill(answer, ...content).ariaBusy = false;
  }

  function update(delay) {
    lane.cancel();
    answer.ariaBusy = true;
    if (!sources[form.peek("/source")]) return;
    const show = ({ path, quote }) =>
      settle(
        [],
        element("dl", { className: "figures" }, figuresOf(quote)),
        curlCommand(path, api.key),
      );
    const fail = ({ errors, message }) =>
      settle(errors, !errors.length && paragraph("error", message));
    lane.run({ ask, show, fail }, delay);
  }

  return {
    outdate() {
      delete sources.draft;
      if (form.peek("/source") === "draft") update();
    },

    show({ id, problem }) {
      sources.draft = { path: `v1/policies/${id}`, problem };
      form.changed();
    },

    showMarket(name, problem) {
      sources.market = { path: `v1/markets/${name}`, problem };
      form.field("/source").offer({ ...DRAFT, market: `Market ${name}` });
      form.field("/source").write("market");
      form.changed();
    },
  };
}
