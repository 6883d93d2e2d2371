// One labelled control with its unit, hint and error. A spec has:
//   pointer, label    where the value goes in the document, and what people call it
//   kind or choices   how it is typed in, or {value: label} to pick from
//   initial           its value where the document has none
//   optional          what a blank means, if it may be blank
//   unit, hint        text, or a function of the form
//   code              the name that the API's messages use for it, shown beside the label
//   when              a function of the form: whether the field applies
// A switch has `on`, its value when ticked, and the `fields` that it reveals.

import { element, fill } from "../dom.js";
import { TEXT } from "./kinds.js";

class Control {
  constructor(spec, id, input) {
    this.spec = spec;
    this.input = Object.assign(input, { id, name: spec.pointer });
    this.label = element("label", { htmlFor: id }, spec.label);
    this.unit = element("span", { id: `${id}:unit`, className: "unit" });
    this.hint = element("p", { id: `${id}:hint`, className: "hint" });
    this.error = element("p", { id: `${id}:error`, className: "error", role: "alert" });
    input.setAttribute("aria-describedby", `${id}:unit ${id}:hint ${id}:error`);
  }

  get applies() {
    return !this.root.closest("form [hidden]");
  }

  refresh(form) {
    const worded = (text) => (typeof text === "function" ? text(form) : text);
    this.root.hidden = this.spec.when ? !this.spec.when(form) : false;
    this.unit.textContent = worded(this.spec.unit);
    this.hint.textContent = worded(this.spec.hint);
  }

  showError(text) {
    this.error.textContent = text;
    this.input.ariaInvalid = Boolean(text);
    const folded = this.root.closest("details");
    if (text && folded) folded.open = true;
  }
}

export class Field extends Control {
  constructor(spec, id) {
    const { kind = TEXT, choices, optional = "" } = spec;
    const typed = { placeholder: optional, spellcheck: false, ...kind.properties };
    super(spec, id, choices ? element("select") : element(kind.tag ?? "input", typed));
    this.kind = kind;
    if (choices) this.#offer(optional ? { "": optional, ...choices } : choices);
    if (kind.suggestions) this.input.setAttribute("list", kind.suggestions);
    const className = spec.wide || kind.tag ? "field wide" : "field";
    const box = element("div", { className: "box" }, this.input, this.unit);
    const heading = element(
      "div",
      {},
      this.label,
      spec.code && [" ", element("code", {}, spec.code)],
    );
    this.root = element("div", { className }, heading, box, this.error, this.hint);
  }

  #offer(choices) {
    fill(
      this.input,
      Object.entries(choices).map(([value, label]) => new Option(label, value)),
    );
  }

  read() {
    if (this.input.validity.badInput) throw new SyntaxError("This is incomplete");
    const typed = this.input.value.trim();
    if (typed) return this.kind.parse(typed);
    if (!this.spec.optional) throw new SyntaxError("Fill this in");
  }

  get typed() {
    return this.input.value;
  }

  set typed(text) {
    this.input.value = text;
  }

  write(value = this.spec.initial) {
    this.input.value = value === undefined ? "" : this.kind.format(value);
  }
}

export class Switch extends Control {
  constructor(spec, id, children) {
    super(spec, id, element("input", { type: "checkbox" }));
    this.label.className = "switch";
    this.label.prepend(this.input);
    this.revealed = element("div", { className: "fields" }, children);

    this.root = element(
      "div",
      { className: "option wide" },
      this.label,
      this.hint,
      this.error,
      this.revealed,
    );
  }

  refresh(form) {
    super.refresh(form);
    this.revealed.hidden = !this.input.checked;
  }

  read() {
    return this.input.checked ? structuredClone(this.spec.on) : undefined;
  }

  get typed() {
    return this.input.checked;
  }

  set typed(checked) {
    this.input.checked = checked;
  }

  write(value) {
    this.input.checked = this.spec.fields ? value !== undefined : value === this.spec.on;
  }
}
