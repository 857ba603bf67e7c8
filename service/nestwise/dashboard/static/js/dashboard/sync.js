// The state of `nestwise sync`, as it last reported it.

import { h } from "../shared/dom.js";
import { ago, duration } from "../shared/format.js";
import { badge } from "../shared/widgets.js";

const PLATFORMS = new Map([
  ["shopify", "Shopify"],
  ["woocommerce", "WooCommerce"],
]);

function stateOf({ stopped, error, applying, every_seconds: every }) {
  if (stopped) return ["bad", "Stopped"];
  if (error) return ["warning", "Last round failed"];
  if (!applying) return ["info", "Trial: the shop is left as it is"];
  return every ? ["good", "Sorting the shop"] : ["neutral", "Sorted once"];
}

export function syncState(sync) {
  const facts = [
    sync.succeeded_at ? `Last good round ${ago(sync.succeeded_at)}` : "No round has succeeded yet",
    sync.every_seconds ? `one every ${duration(sync.every_seconds).replace(/^1 /, "")}` : "not set to repeat",
  ];
  return h(
    "section.card.sync",
    { "aria-label": "Sync" },
    h("h2", `${PLATFORMS.get(sync.platform) ?? sync.platform} sync`),
    badge(...stateOf(sync)),
    h("span", sync.shop),
    h("span.hint", facts.join(" · ")),
  );
}
