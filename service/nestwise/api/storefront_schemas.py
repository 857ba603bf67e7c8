"""What a storefront sends and gets."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SkipValidation, model_validator

from nestwise.api.validation import Amount, CatalogName, Id, NotBoolean, fault
from nestwise.core.limits import MAX_BASKET_LINES, MAX_BATCH, MAX_ORDER_ID_LENGTH, MAX_QUANTITY
from nestwise.engine.serving.admission import Line, Report, Status

DEFAULT_CATALOG = "default"
_NAMELESS = "(no id)"  # a tip or a custom line: kept as an unknown item

Quantity = Annotated[float, Field(gt=0, le=MAX_QUANTITY, allow_inf_nan=False), NotBoolean]
# Templates and forms write a missing value as "".
MayBeBlank = BeforeValidator(lambda value: None if value == "" else value)
OptionalId = Annotated[Id | None, MayBeBlank]


def examples(*bodies: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(bodies)})


class AssortmentQuery(BaseModel):
    catalog: CatalogName = DEFAULT_CATALOG
    decision_id: OptionalId = Field(
        None, description="Your own id for the visit. Asking again is the same visit."
    )
    preview: bool = Field(False, description="Record nothing: for crawlers, prefetch and staff.")


class AssortmentsRequest(BaseModel):
    model_config = examples({"catalog": "default", "count": 100})

    catalog: CatalogName = DEFAULT_CATALOG
    count: Annotated[int, Field(ge=1, le=MAX_BATCH), NotBoolean]


class OrderLine(BaseModel):
    item_id: OptionalId = Field(
        description="An item's id, or one of its aliases. Null for a line that has none."
    )
    quantity: Quantity | None = Field(None, description="1 if left out.")
    price: Amount | None = Field(None, description="Per unit. The price shown, if left out.")


class Purchase(BaseModel):
    """One of three forms: `item_id`, `item_id: null` for a no-purchase, or `items` for a basket."""

    model_config = examples(
        {"decision_id": "visit-1", "item_id": "boots"},
        {"decision_id": "visit-2", "item_id": None},
        {
            "decision_id": "visit-3",
            "order_id": "1042",
            "items": [{"item_id": "cap", "quantity": 2, "price": 19}],
        },
    )

    catalog: CatalogName = DEFAULT_CATALOG
    decision_id: Id
    item_id: Id | None = None
    quantity: Quantity | None = Field(None, description="Goes with `item_id`.")
    price: Amount | None = Field(None, description="Goes with `item_id`.")
    items: (
        Annotated[list[OrderLine], Field(min_length=1, max_length=MAX_BASKET_LINES, fail_fast=True)] | None
    ) = None
    order_id: OptionalId = Field(None, description="Tells a second order in one visit from a retry.")
    occurred_at: Annotated[datetime | None, MayBeBlank] = Field(
        None, description="Now, if left out. UTC, if it has no zone."
    )

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if self.items is None and "item_id" not in self.model_fields_set:
            raise fault("give item_id (null for a no-purchase) or items")
        if self.items is not None and self.item_id is not None:
            raise fault("give item_id or items, not both")
        if len(self.order_id or "") > MAX_ORDER_ID_LENGTH:
            raise fault(f"order_id is longer than the limit of {MAX_ORDER_ID_LENGTH} characters")
        return self

    def report(self) -> Report:
        if self.item_id is not None:
            lines = [Line(self.item_id, self.quantity or 1.0, self.price)]
        else:
            lines = [
                Line(line.item_id or _NAMELESS, line.quantity or 1.0, line.price) for line in self.items or ()
            ]
        when = self.occurred_at and self.occurred_at.replace(tzinfo=self.occurred_at.tzinfo or UTC)
        return Report(self.decision_id, lines, self.order_id or "", when.timestamp() if when else None)


class PurchasesRequest(BaseModel):
    model_config = examples(
        {
            "events": [
                {"decision_id": "visit-1", "item_id": "boots"},
                {"decision_id": "visit-2", "item_id": None},
            ]
        }
    )

    catalog: CatalogName = DEFAULT_CATALOG
    # Validated one by one, so that a bad event does not spoil the others.
    events: list[SkipValidation[Purchase]] = Field(max_length=MAX_BATCH)


class NestShown(BaseModel):
    nest: str
    items: list[str] = Field(description="In display order.")


class OfferShown(BaseModel):
    epoch: int = Field(description="1 + the closed epochs that this offer was computed from.")
    group: Literal["policy", "holdout"]
    expires_at: datetime | None
    nests: list[NestShown]


class AssortmentAnswer(OfferShown):
    model_config = examples(
        {
            "decision_id": "visit-1",
            "catalog": "default",
            "epoch": 12,
            "group": "policy",
            "expires_at": "2027-01-15T09:30:00.000Z",
            "nests": [{"nest": "Shoes", "items": ["boots", "clogs"]}, {"nest": "Hats", "items": ["cap"]}],
        }
    )

    decision_id: str | None
    catalog: str


class BatchOffer(OfferShown):
    decision_ids: list[str]


class AssortmentsAnswer(BaseModel):
    offers: list[BatchOffer]


class PurchaseAnswer(BaseModel):
    model_config = examples({"status": "recorded"}, {"status": "recorded", "unknown_items": ["gift-wrap"]})

    status: Status
    not_shown_items: list[str] = []
    unknown_items: list[str] = []


class Error(BaseModel):
    code: str
    message: str


class ErrorAnswer(BaseModel):
    model_config = examples(
        {"error": {"code": "unknown_item", "message": "no line names an item of this catalog: 'x'"}}
    )

    error: Error


class PurchasesAnswer(BaseModel):
    results: list[PurchaseAnswer | ErrorAnswer]
