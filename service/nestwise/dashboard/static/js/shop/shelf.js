import { h } from "../shared/dom.js";
import { price, productName } from "../shared/format.js";

const GOLDEN_ANGLE = 137.5; // keeps the categories' colours apart

const hash = (text, range) =>
  [...text].reduce((sum, letter) => (31 * sum + letter.codePointAt(0)) % range, 0);
const initials = (name) =>
  (name.match(/(?<![\p{L}\p{N}])[\p{L}\p{N}]/gu) ?? []).slice(0, 2).join("").toUpperCase();

/** Without `onAdd` it cannot be bought. */
export function productCard(item, onAdd) {
  const name = productName(item);
  const hue = GOLDEN_ANGLE * hash(item.nest, 89) + hash(item.id, 41);
  return h(
    "li.product",
    h("div.picture", { style: `--hue: ${hue}`, "aria-hidden": true }, initials(name)),
    h("h3", name),
    h(
      "div.buy",
      h("span", price(item.price)),
      onAdd && h("button.button", { "aria-label": `Add ${name}`, onclick: () => onAdd(item) }, "Add"),
    ),
  );
}
