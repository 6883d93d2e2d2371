import { button, byId, element, fill, paragraph } from "../dom.js";
import { keep, kept } from "../kept.js";
import { cellOf } from "./cell.js";
import { ZONE } from "./options.js";

/** The market that is being fitted again, if any, whose economics fill the `cell` form. */
export class Refit {
  market = kept("refit");

  constructor(cell) {
    this.cell = cell;
  }

  begin(market, problem) {
    this.cell.write(cellOf(problem));
    this.market = keep("refit", { ...market, economics: this.#economics() });
    this.cell.changed();
  }

  /** A fit takes its economics from the prices that it is compared with. */
  isUnchanged() {
    return this.market?.economics === this.#economics();
  }

  showNotice() {
    const { market } = this;
    const comparison = this.isUnchanged()
      ? `The fit will be compared with revision ${market.revision}.`
      : "Its economics were changed here, so the fit will be compared with the model’s prices.";
    const end = () => {
      this.market = keep("refit", null);
      this.cell.changed();
    };
    fill(
      byId("refitting"),
      market && [
        paragraph("grow", "Refitting ", element("b", {}, market.name), `. ${comparison}`),
        button("Stop refitting", end, { className: "quiet" }),
      ],
    );
  }

  #economics() {
    return JSON.stringify({ ...this.cell.typed, [ZONE.pointer]: undefined });
  }
}
