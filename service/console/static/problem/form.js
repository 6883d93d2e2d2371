import { element } from "../dom.js";
import { Form } from "../forms/form.js";
import { OPTIONS, SECONDS, SECTIONS, optionLabel } from "./layout.js";

const sixDigits = (value) => Number(value.toPrecision(6));

/** The problem's form, which keeps what its rates mean when the time unit changes. */
export class ProblemForm extends Form {
  constructor(root, onChange) {
    super(root, SECTIONS, onChange);
    this.field("/time_unit").input.oninput = () => this.#convertRates();
  }

  write(problem) {
    super.write(problem);
    this.timeUnit = this.peek("/time_unit");
  }

  /** Names the options in use on their fold, so that none acts unseen. */
  refresh() {
    super.refresh();
    const inUse = OPTIONS.filter(({ pointer, initial }) => this.peek(pointer) !== initial);
    const summary = this.root.querySelector("summary");
    const tags = inUse.map(({ label }) => element("span", { className: "tag" }, label));
    summary.replaceChildren(summary.firstChild, ...tags);
  }

  showRefusal({ code, errors }) {
    const labels = errors.map(({ pointer }) => optionLabel(pointer));
    const clash = code === "unsupported_combination" && labels.every(Boolean);
    const detail = `“${labels.join("” and “")}” cannot be used together`;
    this.showErrors(clash ? errors.map(({ pointer }) => ({ pointer, detail })) : errors);
  }

  useRates({ arrival_rate, service_rate, time_unit }) {
    const factor = SECONDS[this.timeUnit] / SECONDS[time_unit];
    this.field("/primary_rate").write(sixDigits(arrival_rate * factor));
    this.field("/service_rate").write(sixDigits(service_rate * factor));
    this.changed();
  }

  useDailyFactors({ daily_factors, timezone }) {
    this.field("/daily").write({});
    this.field("/daily/primary").write(daily_factors.map((factor) => Number(factor.toFixed(3))));
    if (timezone) this.field("/daily/timezone").write(timezone);
    this.root.querySelector("details").open = true;
    this.changed();
    this.field("/daily/timezone").input.focus();
  }

  #convertRates() {
    const chosen = this.peek("/time_unit");
    const factor = SECONDS[chosen] / SECONDS[this.timeUnit];
    for (const field of this.fields.filter(({ kind }) => kind?.rescale)) {
      const value = this.peek(field.spec.pointer);
      if (value) field.write(field.kind.rescale(value, factor));
    }
    this.timeUnit = chosen;
  }
}
