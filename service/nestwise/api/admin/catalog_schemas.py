"""A catalog and its settings as an admin sends them, and the queries for its figures."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, Discriminator, Field, Tag

from nestwise.api.admin.item_schemas import ItemBody, Strict
from nestwise.api.http.validation import Id, NotBoolean, fault
from nestwise.api.storefront.schemas import examples
from nestwise.core.catalog.settings import Baseline, HoldoutBy, Objective, Settings
from nestwise.core.limits import MAX_ITEMS
from nestwise.core.policies import POLICIES
from nestwise.engine.reporting.export import Format, Subject
from nestwise.engine.reporting.history import HISTORY_SPANS
from nestwise.store.statistics.traffic import DAY

Option = Annotated[float, Field(allow_inf_nan=False), NotBoolean]

_DEFAULTS = Settings()
_BY_SHAPE = Discriminator(lambda value: "per nest" if isinstance(value, Mapping) else "number")
_AtLeast = Annotated[
    Annotated[int, Field(ge=0, le=MAX_ITEMS), NotBoolean, Tag("count")]
    | Annotated[Literal["all"], Tag("word")],
    Discriminator(lambda value: "word" if isinstance(value, str) and value.isalpha() else "count"),
]
_AtMost = Annotated[int, Field(ge=1, le=MAX_ITEMS), NotBoolean]
Minimum = Annotated[
    Annotated[_AtLeast, Tag("number")] | Annotated[dict[Id, _AtLeast], Tag("per nest")], _BY_SHAPE
]
Maximum = Annotated[
    Annotated[_AtMost, Tag("number")] | Annotated[dict[Id, _AtMost], Tag("per nest")], _BY_SHAPE
]


def _check_currency(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code):
        raise fault("should be a code of three letters, such as EUR")
    return code.upper()


def _check_timezone(name: str) -> str:
    if name not in _timezones():
        raise fault("should be a zone such as Europe/Berlin or UTC")
    return name


_timezones = cache(available_timezones)
CurrencyCode = Annotated[str, AfterValidator(_check_currency)]
Timezone = Annotated[str, AfterValidator(_check_timezone)]


class SettingsBody(Strict):
    """A setting that is left out keeps its present value."""

    model_config = examples({"max_per_nest": 8, "holdout": 0.1})

    policy: Id = Field(_DEFAULTS.policy, description=f"One of {', '.join(f'`{name}`' for name in POLICIES)}.")
    policy_options: dict[Id, Option | None] = Field({}, description="Only the paper's policies have options.")
    objective: Objective = Field(
        _DEFAULTS.objective,
        description="The aim: `revenue`, `margin` or `orders`. `auto` is margin where costs are given.",
    )
    min_per_nest: Minimum = Field(
        1,
        description='The fewest items shown: a number, `"all"` (nothing is held back while there is room), '
        'or `{"Shoes": 4}` with 1 for other nests. 0 allows an empty nest.',
    )
    max_per_nest: Maximum | None = Field(
        None,
        description='The most items shown: a number, or `{"Shoes": 8}` with no limit for other nests. '
        "For `ucb` and `show-all`.",
    )
    holdout: Annotated[float, Field(ge=0, le=1), NotBoolean] = Field(
        _DEFAULTS.holdout, description="The share, from 0 to 1, that gets the baseline. It measures the gain."
    )
    holdout_by: HoldoutBy = Field(
        _DEFAULTS.holdout_by,
        description="`visit`, or `time`: whole stretches are held out, where all visitors get one ranking.",
    )
    holdout_hours: Annotated[float, Field(ge=1 / 3600, le=168), NotBoolean] = Field(
        _DEFAULTS.holdout_hours, description="The length of those stretches, up to 168."
    )
    baseline: Baseline = Field(
        _DEFAULTS.baseline,
        description="The ranking of the holdout and of `show-all`: `past-sales`, `best-sellers` (units "
        "in the last 30 days), `revenue` (those times the price), `all-time` (units in all orders) or `own` "
        "(the shop's own). With orders and no `past_sales`, the default stands for the best sellers.",
    )
    currency: CurrencyCode | None = Field(
        None, description="Such as `EUR`. An order in another one takes the catalog's prices."
    )
    timezone: Timezone = Field(_DEFAULTS.timezone, description="For times that come without a zone.")
    window_seconds: Annotated[float, Field(gt=0, le=365 * DAY), NotBoolean] = Field(
        _DEFAULTS.window_seconds,
        description="How long a visit may take to buy. Silence beyond it is a no-purchase.",
    )
    half_life_days: Annotated[float, Field(gt=0, allow_inf_nan=False), NotBoolean] | None = Field(
        None, description="Evidence counts half as much after this long. `ucb` follows tastes without it."
    )
    seed: Annotated[int, Field(ge=0, lt=2**63), NotBoolean] | None = Field(
        None, description="Makes the policy's draws and the holdout repeatable."
    )
    auto_refresh: bool = Field(
        _DEFAULTS.auto_refresh,
        description="If false, the offer changes only on a refresh or a change to the catalog.",
    )


class CatalogBody(Strict):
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

    items: Annotated[list[ItemBody], Field(max_length=MAX_ITEMS, fail_fast=True)] | None = Field(
        None, description="If left out, an existing catalog keeps its items. Empty only if it has none."
    )
    settings: SettingsBody = SettingsBody()


class StatsQuery(BaseModel):
    detail: bool = Field(True, description="Include each nest's items, curve and sets.")
    nest: str | None = Field(None, description="Report this nest alone.")


def _check_span(span: Any) -> Any:
    if str(span) not in map(str, HISTORY_SPANS):
        raise fault(f"should be one of {', '.join(map(str, HISTORY_SPANS))}")
    return span


class HistoryQuery(BaseModel):
    span: Annotated[int, BeforeValidator(_check_span)] | None = Field(
        None,
        description="Seconds per bucket: 2, 60, 3600, 86400 or 604800. If left out, the finest that reaches "
        "the first order, imported ones included; beyond 400 days, weeks.",
    )


class ExportQuery(BaseModel):
    what: Subject = "decisions"
    format: Format = "csv"
    nests: bool = Field(False, description="Include what each visit was shown.")
