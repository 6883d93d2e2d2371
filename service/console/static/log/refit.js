import { bold, byId, fill, paragraph, quietButton } from "../dom.js";
import { keep, kept } from "../kept.js";
import { sourceOf } from "../policy/profit.js";
import { OPTIONS } from "../problem/options.js";
import { cellOf } from "./cell.js";
import { ZONE } from "./options.js";

/** The earlier prices that a fit is to replace, if any. Their problem fills the `cell` form. */
export class Refit {
  earlier = kept("refit");

  constructor(cell, log) {
    Object.assign(this, { cell, log });
  }

  /**
   * Starts a refit of `policy`. If it is published, `market` has its `name` and `revision`.
   * `edited` is its problem with the user's changes, and `options` say how to read the logs.
   * `needsSales` asks the user for a sales log.
   */
  begin({ policy, market, edited, options, needsSales }) {
    const { channels, time_unit, fitted } = policy.problem;
    this.cell.write(cellOf(policy.problem));
    this.earlier = keep("refit", {
      id: policy.id,
      name: market?.name,
      title: market ? `Revision ${market.revision} of ${market.name}` : "The earlier fit",
      needsSales: needsSales || sourceOf(policy) === "sales",
      economics: this.#economics(),
      channels,
      time_unit,
      options,
      leftOut: edited && this.#unfittable(edited),
    });
    if (edited) this.cell.write(cellOf({ ...edited, fitted }));
    this.cell.changed();
  }

  end() {
    this.earlier = keep("refit", null);
    this.cell.changed();
  }

  /** Whether the form still shows the earlier prices' problem, apart from the time zone. */
  isUnchanged() {
    return this.earlier?.economics === this.#economics();
  }

  /** Whether the earlier prices can be tried on the cell that the form describes. */
  isComparable() {
    const isSame = (name) => this.earlier[name] === this.cell.peek(`/${name}`);
    return Boolean(this.earlier) && ["channels", "time_unit"].every(isSame);
  }

  showNotice() {
    if (!this.earlier) return fill(byId("refitting"));
    const { name, title, needsSales, leftOut } = this.earlier;
    const { file, sales } = this.log;
    const words = [
      ["Refitting", name && [" ", bold(name)], sales.file && [" on ", bold(sales.file.name)], ". "],
      !file && `Add its call log${sales.file ? ", with the same weeks if you can" : ""}. `,
      needsSales && !sales.file && "Add its latest sales in step 2. ",
      leftOut?.map((label) => `A fit cannot take “${label}”, so that is left out. `),
      this.isComparable()
        ? `${title} will be tried on the same log.`
        : "The channels or the time unit changed, so the fit will be compared with the model’s prices.",
    ];
    fill(
      byId("refitting"),
      paragraph("grow", words),
      quietButton("Stop refitting", () => this.end()),
    );
  }

  /** The labels of the options that `problem` uses, and that a fit's form has no field for. */
  #unfittable(problem) {
    const isUsed = ({ pointer, initial = true }) =>
      (problem[pointer.slice(1)] ?? initial) !== initial;
    const hasField = ({ pointer }) =>
      this.cell.fields.some(({ spec }) => spec.pointer.startsWith(pointer));
    return OPTIONS.filter((option) => isUsed(option) && !hasField(option)).map(
      ({ label }) => label,
    );
  }

  #economics() {
    return JSON.stringify({ ...this.cell.typed, [ZONE.pointer]: undefined });
  }
}
