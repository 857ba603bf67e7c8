"""Changes to a catalog's items and settings, checked as a whole before anything is stored."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nestwise.core.catalog import Item, Settings, shared_aliases
from nestwise.core.errors import InvalidInput, InvalidSettings, TooLarge
from nestwise.core.limits import MAX_ITEMS, MAX_NESTS
from nestwise.core.policies import POLICIES


@dataclass(frozen=True)
class Edit:
    items: Sequence[Item] | None = None  # replaces them all; only this can create a catalog
    patches: Sequence[Mapping[str, Any]] = ()  # fields of single items, each with its id
    settings: Mapping[str, Any] = field(default_factory=dict)
    dry_run: bool = False

    def apply(self, items: Sequence[Item], settings: Settings) -> tuple[list[Item], Settings]:
        edited = _patched(items if self.items is None else self.items, self.patches)
        nests = {item.nest for item in edited}
        if len(edited) > MAX_ITEMS:
            raise TooLarge(f"items: {len(edited):,} is more than a catalog's limit of {MAX_ITEMS:,}")
        if len(nests) > MAX_NESTS:
            raise TooLarge(f"items: {len(nests):,} nests is more than a catalog's limit of {MAX_NESTS:,}")
        return edited, _resettled(settings, self.settings, nests)


@dataclass(frozen=True)
class EditSummary:
    catalog: str
    created: bool
    dry_run: bool
    items: int
    nests: dict[str, int]
    out_of_stock: int
    added: int
    changed: int
    removed: int
    shared_aliases: dict[str, list[str]]
    settings: Settings


def summarise(
    name: str, edit: Edit, old: Sequence[Item], new: Sequence[Item], settings: Settings
) -> EditSummary:
    before = {item.id: item for item in old}
    stayed = [item for item in new if item.id in before]
    return EditSummary(
        catalog=name,
        created=not old,
        dry_run=edit.dry_run,
        items=len(new),
        nests=dict(Counter(item.nest for item in new)),
        out_of_stock=sum(not item.in_stock for item in new),
        added=len(new) - len(stayed),
        changed=sum(item != before[item.id] for item in stayed),
        removed=len(old) - len(stayed),
        shared_aliases=shared_aliases(new),
        settings=settings,
    )


def _refuse_repeats(ids: Sequence[str]) -> None:
    first: dict[str, int] = {}
    for place, item_id in enumerate(ids):
        if first.setdefault(item_id, place) != place:
            raise InvalidInput(f"items[{place}].id: {item_id!r} is also the id of items[{first[item_id]}]")


def _patched(items: Sequence[Item], patches: Sequence[Mapping[str, Any]]) -> list[Item]:
    _refuse_repeats([item.id for item in items])
    _refuse_repeats([patch["id"] for patch in patches])
    by_id = {item.id: item for item in items}
    for place, patch in enumerate(patches):
        if present := by_id.get(patch["id"]):
            by_id[present.id] = replace(present, **patch)
        elif "nest" in patch and "price" in patch:
            by_id[patch["id"]] = Item(**patch)
        else:
            raise InvalidInput(
                f"items[{place}]: {patch['id']!r} is not in the catalog; a new item needs nest and price"
            )
    return list(by_id.values())


def _resettled(present: Settings, changes: Mapping[str, Any], nests: set[str]) -> Settings:
    settings = replace(present, **changes)
    if "policy_options" not in changes and settings.policy in POLICIES:
        # A new policy is not refused over options that only the old one had.
        known = POLICIES[settings.policy].option_names
        settings = replace(
            settings, policy_options={k: v for k, v in present.policy_options.items() if k in known}
        )
    for name in ("min_per_nest", "max_per_nest"):
        limits, earlier = getattr(settings, name), getattr(present, name)
        if isinstance(limits, Mapping):
            for nest in sorted(limits.keys() - nests - set(earlier if isinstance(earlier, Mapping) else ())):
                raise InvalidSettings(f"{name}: the catalog has no nest {nest!r}")
    for nest in sorted(nests):
        fewest, most = settings.fewest(nest), settings.most(nest)
        if fewest != "all" and most is not None and fewest > most:
            raise InvalidSettings(
                f"min_per_nest ({settings.fewest(nest)}) is above max_per_nest ({most}) for nest {nest!r}"
            )
    return settings
