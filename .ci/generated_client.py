"""A round trip through the client that check-openapi generates. Arguments: the service's URL and its key."""

import importlib
import io
import pkgutil
import sys

import generated
from generated import models
from generated.api.admin import (
    get_catalog,
    get_rules,
    get_stats,
    patch_items,
    patch_settings,
    put_catalog,
    put_rules,
    refresh,
)
from generated.api.storefront import (
    get_assortment,
    get_ranking,
    report_orders,
    report_purchase,
    report_purchases,
)
from generated.types import File

for module in pkgutil.walk_packages(generated.__path__, "generated."):
    importlib.import_module(module.name)

url, key = sys.argv[1:]
client = generated.AuthenticatedClient(
    url, key, raise_on_unexpected_status=True, httpx_args={"trust_env": False}
)


def call(route, *path, **arguments):
    reply = route.sync_detailed(*path, client=client, **arguments)
    assert reply.status_code < 300, reply.content
    return reply.parsed


boots = models.ItemBody(id="boots", nest="Shoes", price=120, aliases=["boots-40"], cost=50)
fez = models.ItemBody(id="fez", nest="Hats", price=30, in_stock=False)
settings = models.SettingsBody(
    policy="show-all", window_seconds=60, min_per_nest=2, holdout=0.25, auto_refresh=False
)
call(put_catalog, "shop", body=models.CatalogBody(items=[boots, fez], settings=settings))
expected = call(get_catalog, "shop").to_dict()
assert settings.to_dict().items() <= expected["settings"].items()

call(patch_settings, "shop", body=models.SettingsBody(max_per_nest=8))
titles = [models.ItemPatch(id=item["id"], title="New") for item in expected["items"]]
call(patch_items, "shop", body=models.ItemsPatch(items=titles))
expected["settings"]["max_per_nest"] = 8
for item in expected["items"]:
    item["title"] = "New"
catalog = call(get_catalog, "shop")
assert catalog.to_dict() == expected, catalog
assert call(put_catalog, "shop", body=catalog).changed == 0

first, second = (call(get_assortment, catalog="shop") for _ in range(2))
assert [nest.items for nest in first.nests if nest.items] == [["boots"]]
purchase = models.Purchase(catalog="shop", decision_id=first.decision_id, item_id="boots-40")
assert call(report_purchase, body=purchase).status == "recorded"
basket = models.PurchasesRequestPurchase(
    decision_id=second.decision_id, items=[models.PurchaseLine(item_id="boots", quantity=2)]
)
batch = call(report_purchases, body=models.PurchasesRequest(catalog="shop", events=[basket]))
assert batch.to_dict() == {"results": [{"status": "recorded"}]}, batch
call(refresh, "shop")
stats = call(get_stats, "shop")
assert (stats.decisions, stats.purchases, stats.revenue) == (2, 2, 360), stats

order = models.OrdersRequestOrder(order_id="1042", items=[models.OrderLine(item_id="boots", price=100)])
batch = call(report_orders, body=models.OrdersRequest(catalog="shop", orders=[order]))
assert batch.to_dict() == {"results": [{"status": "recorded"}]}, batch
assert call(get_ranking, catalog="shop", collection="Shoes").items == ["boots"]
rule = models.RuleBody(item_id="boots", action=models.RuleBodyAction.PIN, place=1)
call(put_rules, "shop", body=models.RulesBody(rules=[rule]))
assert rule.to_dict().items() <= call(get_rules, "shop").rules[0].to_dict().items()

export = File(io.BytesIO(b"id,nest,price\ncap,Hats,19\n"))
assert call(put_catalog, "shop", body=export).added == 1
assert call(get_catalog, "shop").settings.to_dict() == expected["settings"]
assert get_stats.sync("missing", client=client).error.code == "unknown_catalog"
