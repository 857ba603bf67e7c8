"""Brings the service's catalog to the shop's items, following products and pages through their new names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from nestwise.client._values import Json
from nestwise.connectors.catalog import Catalog
from nestwise.connectors.service import Service
from nestwise.core.catalog.items import Item, item_json
from nestwise.core.errors import InvalidInput
from nestwise.importers.text import listed

_MOST_IN_A_REQUEST = 40_000  # items and variants together
# Such a shop only sorts, shows everyone one ranking, and would otherwise lead with its best sellers.
_NEW_SETTINGS = {"min_per_nest": "all", "holdout_by": "time", "baseline": "best-sellers"}


@dataclass(frozen=True, slots=True)
class Change:
    body: Json
    former_id: str | None = None


@dataclass(frozen=True, slots=True)
class Edit:
    stepping_aside: list[Change]  # from ids that other products now have
    changes: list[Change]
    removed: list[str]


def plan_edit(catalog: Catalog, present: Sequence[Json], force: bool) -> Edit:
    known = {item["id"]: item for item in present}
    wanted = {item.id for item in catalog.items.values()}
    former_ids = _former_ids(catalog, present)
    vacated = set(former_ids.values())
    stepping_aside, changes = [], []
    for key, item in catalog.items.items():
        body, former = _body(item), former_ids.get(key)
        if former in wanted:
            stepping_aside.append(_moved(body | {"id": str(key)}, former))
            former = str(key)
        if former:
            changes.append(_moved(body, former))
        elif item.id in vacated or _differs(body, known.get(item.id)):
            changes.append(Change(body))
    removed = sorted(known.keys() - wanted - vacated)
    if len(removed) > len(known) / 2 and not force:
        raise InvalidInput(
            f"the shop does not list {len(removed):,} of the catalog's {len(known):,} items, such as "
            f"{listed(removed, 3)}, so nothing was changed. If they are gone, run once with --force; "
            "if the catalog is not this shop's, name another with --catalog"
        )
    changes.sort(key=lambda change: change.former_id is None)
    return Edit(stepping_aside, changes, removed)


def make_edit(service: Service, edit: Edit, new_settings: Json | None) -> None:
    """With `new_settings`, the catalog has yet to be created."""
    parts = [*_in_parts(edit.stepping_aside), *_in_parts(edit.changes)]
    if new_settings is not None:
        first = [change.body for change in parts.pop(0)]
        service.call("PUT", json={"items": first, "settings": _NEW_SETTINGS | new_settings})
    removed = edit.removed
    for part in parts or [[]] * bool(removed):
        former_ids = [change.former_id for change in part if change.former_id]
        body = {"items": [change.body for change in part], "remove": [*removed, *former_ids]}
        service.call("PATCH", "/items", json=body)
        removed = []


def rename_in_rules(service: Service, renamed: Mapping[str, str]) -> None:
    """The service tells a renamed collection by its members, and misses one whose title another took."""

    def followed(rule: Json) -> Json:
        where = rule.get("where") or {}
        if where.get("in_collection") in renamed:
            rule = rule | {"where": where | {"in_collection": renamed[where["in_collection"]]}}
        return rule | {"collection": renamed[rule["collection"]]} if rule["collection"] in renamed else rule

    if renamed:
        service.change_rules(lambda rules: list(map(followed, rules)))


def _former_ids(catalog: Catalog, present: Sequence[Json]) -> dict[int, str]:
    """Of the products that have a new handle. The platform's id is an item's first alias, or its id."""
    ids = {item["aliases"][0]: item["id"] for item in present if item.get("aliases")}
    ids |= {item["id"]: item["id"] for item in present}
    found = {key: ids.get(str(key), item.id) for key, item in catalog.items.items()}
    return {key: former for key, former in found.items() if former != catalog.items[key].id}


def _moved(body: Json, former_id: str) -> Change:
    """The service takes an item for the one that leaves with an id among its aliases."""
    aliases = tuple(name for name in dict.fromkeys((*body["aliases"], former_id)) if name != body["id"])
    return Change(body | {"aliases": aliases}, former_id)


def _body(item: Item) -> Json:
    """Without `past_sales`, so that a file import's figure stays."""
    return {name: value for name, value in item_json(item).items() if name != "past_sales"}


def _differs(body: Json, known: Json | None) -> bool:
    return known is None or any(
        set(value) != set(known.get(name, ())) if isinstance(value, tuple) else value != known.get(name)
        for name, value in body.items()
    )


def _in_parts(changes: Sequence[Change]) -> Iterator[list[Change]]:
    part: list[Change] = []
    size = 0
    for change in changes:
        if size > _MOST_IN_A_REQUEST:
            yield part
            part, size = [], 0
        part.append(change)
        size += 1 + len(change.body["variants"])
    if part:
        yield part
