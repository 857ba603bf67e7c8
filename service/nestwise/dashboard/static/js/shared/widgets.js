import { h, patch } from "./dom.js";
import { count } from "./format.js";

let fields = 0;

/** A control with its label, and a hint that screen readers read out with it. */
export function field(label, control, hint) {
  control.id = `field-${++fields}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h(
    "div.field",
    h("label", { for: control.id }, label),
    control,
    hint && h("p.hint", { id: `${control.id}-hint` }, hint),
  );
}

/** `choices` holds pairs of a value and its label. */
export const select = (choices, chosen, attributes = {}) =>
  h(
    "select",
    attributes,
    choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label)),
  );

/** Its controls are never `disabled`: that would drop the keyboard's focus on reaching the last page. */
export function pager({ offset, limit, total }, turnTo) {
  const step = (text, to) => {
    const atEnd = to < 0 || to >= total;
    return h(
      "button.button",
      { type: "button", "aria-disabled": atEnd, onclick: () => atEnd || turnTo(to) },
      text,
    );
  };
  return (
    total > limit && [
      h("span.hint", `${count(offset + 1)} to ${count(Math.min(offset + limit, total))} of ${count(total)}`),
      step("Previous", offset - limit),
      step("Next", offset + limit),
    ]
  );
}

/** The offset of the last page. */
export const lastOffset = (total, limit) => Math.max(Math.ceil(total / limit) - 1, 0) * limit;

/** The tones are good, info, warning and bad. */
export const notice = (tone, title, ...text) =>
  h(`div.notice.${tone}`, h("strong", title), text.length > 0 && h("p", text));

export const badge = (tone, text) => h(`span.badge.${tone}`, text);

/** A form that runs `action` once at a time, and shows what it throws below its children. */
export function form(selector, failure, action, ...children) {
  const problem = h("div.problem", { role: "alert" });
  const element = h(selector, children, problem);
  element.onsubmit = async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    patch(problem);
    try {
      await action();
    } catch (error) {
      patch(problem, notice("bad", failure, error.message));
      problem.scrollIntoView({ block: "nearest" });
    } finally {
      element.ariaBusy = null;
    }
  };
  return element;
}
