import { Form } from "../forms/form.js";
import { SECONDS } from "./parts.js";

/** A form that converts its rates and durations when the user changes its time unit. */
export class FormWithRates extends Form {
  constructor(root, sections, onChange) {
    super(root, sections, onChange);
    this.field("/time_unit").input.oninput = () => this.#convertRates();
  }

  refresh() {
    super.refresh();
    this.timeUnit = this.peek("/time_unit");
  }

  #convertRates() {
    const factor = SECONDS[this.peek("/time_unit")] / SECONDS[this.timeUnit];
    for (const field of this.fields.filter(({ kind }) => kind?.rescale)) {
      const value = this.peek(field.spec.pointer);
      if (value) field.write(field.kind.rescale(value, factor));
    }
  }
}
