"""What an admin sends. A misspelt field is refused, since ignoring it would go unnoticed."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from nestwise.api.storefront_schemas import examples
from nestwise.api.validation import NO_NUL, Amount, CatalogName, Id, NotBoolean, fault
from nestwise.core.catalog import Baseline, HoldoutBy, Item, Objective, Settings
from nestwise.core.limits import MAX_ALIASES, MAX_COLLECTIONS, MAX_ITEMS, MAX_TITLE_LENGTH
from nestwise.core.policies import POLICIES
from nestwise.engine.reporting.export import Format
from nestwise.importers import ImportOptions
from nestwise.store.statistics import DAY, TRAFFIC_SPANS

Title = Annotated[str, Field(max_length=MAX_TITLE_LENGTH, pattern=NO_NUL)]
Aliases = Annotated[tuple[Id, ...], Field(max_length=MAX_ALIASES)]
Collections = Annotated[tuple[Id, ...], Field(max_length=MAX_COLLECTIONS)]
Option = Annotated[float, Field(allow_inf_nan=False), NotBoolean]

_DEFAULTS = Settings()
_BY_SHAPE = Discriminator(lambda value: "per nest" if isinstance(value, Mapping) else "number")
_AtLeast = Annotated[int, Field(ge=0, le=MAX_ITEMS), NotBoolean]
_AtMost = Annotated[int, Field(ge=1, le=MAX_ITEMS), NotBoolean]
Minimum = Annotated[
    Annotated[_AtLeast, Tag("number")] | Annotated[dict[Id, _AtLeast], Tag("per nest")], _BY_SHAPE
]
Maximum = Annotated[
    Annotated[_AtMost, Tag("number")] | Annotated[dict[Id, _AtMost], Tag("per nest")], _BY_SHAPE
]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")

    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.model_fields_set}


class _ItemDetails(_Strict):
    id: Id
    title: Title | None = None
    in_stock: bool = True
    cost: Amount | None = Field(None, description="With a cost, margin is maximised.")
    past_sales: Amount | None = Field(None, description="Sales before Nestwise, on any scale.")
    aliases: Aliases = Field((), description="Other names that orders use, such as variants' SKUs.")
    collections: Collections = Field((), description="The other pages that list it, such as Sale.")


class ItemBody(_ItemDetails):
    nest: Id
    price: Amount

    def item(self) -> Item:
        return Item(**vars(self))


class ItemPatch(_ItemDetails):
    """A field that is left out keeps its value. A new item needs a nest and a price."""

    nest: Id = ""
    price: Amount = 0


class SettingsBody(_Strict):
    """A setting that is left out keeps its present value."""

    model_config = examples({"max_per_nest": 8, "holdout": 0.1})

    policy: Id = Field(_DEFAULTS.policy, description=", ".join(POLICIES))
    policy_options: dict[Id, Option | None] = {}
    window_seconds: Annotated[float, Field(gt=0, le=365 * DAY), NotBoolean] = _DEFAULTS.window_seconds
    min_per_nest: Minimum = 1
    max_per_nest: Maximum | None = None
    holdout: Annotated[float, Field(ge=0, le=1), NotBoolean] = _DEFAULTS.holdout
    seed: Annotated[int, Field(ge=0, lt=2**63), NotBoolean] | None = None
    half_life_days: Annotated[float, Field(gt=0, allow_inf_nan=False), NotBoolean] | None = None
    auto_refresh: bool = Field(
        _DEFAULTS.auto_refresh, description="If false, only a refresh or a change publishes."
    )
    objective: Objective = _DEFAULTS.objective
    baseline: Baseline = _DEFAULTS.baseline
    holdout_by: HoldoutBy = _DEFAULTS.holdout_by
    holdout_hours: float = _DEFAULTS.holdout_hours
    currency: str | None = None
    timezone: str = _DEFAULTS.timezone


class CatalogBody(_Strict):
    model_config = examples(
        {
            "items": [
                {"id": "boots", "nest": "Shoes", "price": 120},
                {"id": "clogs", "nest": "Shoes", "price": 45},
                {"id": "cap", "nest": "Hats", "price": 19},
            ],
            "settings": {"max_per_nest": 8},
        }
    )

    items: Annotated[list[ItemBody], Field(min_length=1, max_length=MAX_ITEMS, fail_fast=True)] | None = (
        Field(None, description="If left out, an existing catalog keeps its items.")
    )
    settings: SettingsBody = SettingsBody()


class ItemsPatch(_Strict):
    model_config = examples({"items": [{"id": "boots", "in_stock": False}]})

    items: Annotated[list[ItemPatch], Field(max_length=MAX_ITEMS, fail_fast=True)]


class CatalogPath(BaseModel):
    name: CatalogName


def _check_mapping(text: Any) -> Any:
    if "=" not in str(text):
        raise fault("should be FIELD=HEADER, such as price=Preis")
    return text


class ImportQuery(_Strict):
    dry_run: bool = Field(False, description="Report, and change nothing.")
    column: list[Annotated[str, BeforeValidator(_check_mapping)]] = Field([], description="FIELD=HEADER")
    encoding: Id | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None

    def options(self) -> ImportOptions:
        columns = {field.strip(): header for field, _, header in (c.partition("=") for c in self.column)}
        return ImportOptions(
            columns=columns or None, encoding=self.encoding, decimal=self.decimal, sheet=self.sheet
        )


class StatsQuery(BaseModel):
    detail: bool = Field(True, description="Include each nest's items, curve and sets.")
    nest: str | None = Field(None, description="Report this nest alone.")


def _check_span(span: Any) -> Any:
    if str(span) not in map(str, TRAFFIC_SPANS):
        raise fault(f"should be one of {', '.join(map(str, TRAFFIC_SPANS))}")
    return span


class HistoryQuery(BaseModel):
    span: Annotated[int, BeforeValidator(_check_span)] | None = Field(
        None, description="Seconds per bucket: 2, 60, 3600 or 86400."
    )


class ExportQuery(BaseModel):
    format: Format = "csv"
    nests: bool = Field(False, description="Include what each visit was shown.")
