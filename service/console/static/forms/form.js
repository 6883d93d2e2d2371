import { Refusal } from "../api.js";
import { element, fill, tag } from "../dom.js";
import { sentence } from "../format.js";
import { keep, kept } from "../kept.js";
import { Field, Switch } from "./fields.js";

const stepsOf = (pointer) => pointer.split("/").slice(1);

export const valueAt = (values, pointer) =>
  stepsOf(pointer).reduce((parent, step) => parent?.[step], values);

/**
 * A form that edits a JSON document. Each of its `sections` has `fields`, and may have a `title`
 * and an `intro` to show above them. A `folded` section starts collapsed.
 */
export class Form {
  fields = [];
  #folds = [];
  #isKept = false;

  constructor(root, sections, onChange) {
    this.root = root;
    this.onChange = onChange;
    this.error = element("p", { className: "error", role: "alert" });
    fill(
      root,
      this.error,
      sections.map((section) => this.#section(section)),
    );
    root.onsubmit = (event) => event.preventDefault();
    root.oninput = () => this.changed();
    this.write({});
  }

  /** Restores what was typed before a reload, mistakes included. Returns whether there was any. */
  restore() {
    const typed = kept(this.root.id);
    for (const field of this.fields) field.typed = typed?.[field.spec.pointer] ?? field.typed;
    this.#isKept = true;
    this.refresh();
    return Boolean(typed);
  }

  get typed() {
    return Object.fromEntries(this.fields.map(({ spec, typed }) => [spec.pointer, typed]));
  }

  /** The innermost field in use whose value is, or contains, the one at the JSON `pointer`. */
  fieldAt(pointer) {
    return this.fields.findLast(
      ({ spec, applies }) => applies && `${pointer}/`.startsWith(`${spec.pointer}/`),
    );
  }

  field(pointer) {
    return this.fields.find(({ spec }) => spec.pointer === pointer);
  }

  /** A field's value, or undefined while it is blank or mistyped. */
  peek(pointer) {
    try {
      return this.field(pointer).read();
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }

  /** Returns the form's document. Throws a `Refusal`, as the API would, if a field is mistyped. */
  read() {
    const values = {};
    const errors = [];
    for (const field of this.fields.filter(({ applies }) => applies)) {
      const { pointer } = field.spec;
      const steps = stepsOf(pointer);
      const name = steps.pop();
      try {
        steps.reduce((parent, step) => (parent[step] ??= {}), values)[name] = field.read();
      } catch (error) {
        if (!(error instanceof SyntaxError)) throw error;
        errors.push({ pointer, detail: error.message });
      }
    }
    if (errors.length) throw new Refusal({ detail: "Correct the marked fields.", errors });
    return values;
  }

  write(values) {
    for (const field of this.fields) field.write(valueAt(values, field.spec.pointer));
    this.refresh();
  }

  refresh() {
    for (const field of this.fields) field.refresh(this);
    // A collapsible section's heading lists the options in use, so that none is hidden.
    for (const { heading, title, fields } of this.#folds) {
      const inUse = fields.filter(
        ({ pointer, initial }) => this.field(pointer).applies && this.peek(pointer) !== initial,
      );
      fill(
        heading,
        title,
        inUse.map(({ label }) => [" ", tag(label)]),
      );
    }
    if (this.#isKept) keep(this.root.id, this.typed);
  }

  changed() {
    this.refresh();
    this.onChange();
  }

  /** Shows each error at the field for its `pointer`, or above the form if it has no field. */
  showErrors(errors) {
    const messages = new Map();
    for (const { pointer, detail } of errors) {
      const field = this.fieldAt(pointer);
      const rest = pointer.slice(field ? field.spec.pointer.length + 1 : 1);
      const place = rest.replace(/^\d+/, (index) => `entry ${Number(index) + 1}`);
      const message = sentence(place ? `${place.replace(/[/_]/g, " ")}: ${detail}` : detail);
      messages.set(field, [...(messages.get(field) ?? []), message]);
    }
    for (const field of this.fields) field.showError(messages.get(field)?.[0] ?? "");
    this.error.textContent = messages.get(undefined)?.join(" ") ?? "";
  }

  #section({ title, intro, folded, fields }) {
    const heading = title && element(folded ? "summary" : "legend", {}, title);
    if (folded) this.#folds.push({ heading, title, fields });
    const grid = element("div", { className: "fields" }, this.#add(fields));
    return element(folded ? "details" : "fieldset", {}, heading, intro, grid);
  }

  /**
   * Builds a field for each spec, and returns their elements. They join `this.fields` in reading
   * order, each switch before the fields that it reveals.
   */
  #add(specs = []) {
    return specs.map((spec) => {
      const position = this.fields.length;
      const id = this.root.id + spec.pointer;
      const field =
        "on" in spec ? new Switch(spec, id, this.#add(spec.fields)) : new Field(spec, id);
      this.fields.splice(position, 0, field);
      return field.root;
    });
  }
}
