"""What a storefront reports: purchases of a visit, and whole orders. Extra fields are ignored, never kept."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, SkipValidation, model_validator

from nestwise.api.http.validation import (
    Amount,
    CatalogName,
    Id,
    MayBeBlank,
    NotBoolean,
    OptionalId,
    Time,
    fault,
)
from nestwise.api.storefront.schemas import DEFAULT_CATALOG, ErrorAnswer, examples
from nestwise.core.limits import (
    MAX_BASKET_LINES,
    MAX_BATCH,
    MAX_BATCH_LINES,
    MAX_ORDER_ID_LENGTH,
    MAX_QUANTITY,
)
from nestwise.core.orders import NAMELESS, WEB, Line, Report
from nestwise.core.text import trimmed
from nestwise.engine.serving.receipts import Status


def _read_currency(value: Any) -> str | None:
    return value.strip().upper() or None if isinstance(value, str) else None


def _read_status(value: Any) -> Any:
    word = value.strip().lower() if isinstance(value, str) else value
    return "cancelled" if word == "canceled" else word or "placed"


def _read_channel(value: Any) -> Any:
    return (value.strip().lower() if isinstance(value, str) else value) or WEB


def _check_length(order_id: str) -> str:
    if len(order_id) > MAX_ORDER_ID_LENGTH:
        raise fault(f"is longer than the limit of {MAX_ORDER_ID_LENGTH} characters")
    return order_id


def _trim(order_id: str) -> str:
    if not trimmed(order_id):
        raise fault("is blank")
    return trimmed(order_id)


Currency = Annotated[str | None, BeforeValidator(_read_currency)]
OrderId = Annotated[Id, AfterValidator(_check_length)]
Quantity = Annotated[float, Field(gt=0, le=MAX_QUANTITY, allow_inf_nan=False), NotBoolean]
Units = Annotated[float, Field(ge=0, le=MAX_QUANTITY, allow_inf_nan=False), NotBoolean]


class PurchaseLine(BaseModel):
    item_id: OptionalId = Field(None, description="An item's id, or one of its aliases. Null if it has none.")
    quantity: Annotated[Quantity | None, MayBeBlank] = Field(None, description="1 if left out.")
    price: Annotated[Amount | None, MayBeBlank] = Field(
        None, description="Per unit. If left out, the catalog's."
    )

    def line(self, refunded: float = 0.0) -> Line:
        quantity = self.quantity or 1.0
        amount = None if self.price is None else quantity * self.price
        return Line(self.item_id or NAMELESS, quantity, amount, min(refunded, quantity))


class OrderLine(PurchaseLine):
    refunded: Annotated[Units | None, MayBeBlank] = Field(None, description="Units.")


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
    quantity: Annotated[Quantity | None, MayBeBlank] = Field(None, description="Goes with `item_id`.")
    price: Annotated[Amount | None, MayBeBlank] = Field(None, description="Goes with `item_id`.")
    items: (
        Annotated[list[PurchaseLine], Field(min_length=1, max_length=MAX_BASKET_LINES, fail_fast=True)] | None
    ) = None
    order_id: Annotated[OrderId | None, MayBeBlank] = Field(
        None, description="Tells a second order in one visit from a retry."
    )
    occurred_at: Time = Field(
        None, description="Now, if left out. In the catalog's timezone, if it has none."
    )
    currency: Currency = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if self.items is None and "item_id" not in self.model_fields_set:
            raise fault("give item_id (null for a no-purchase) or items")
        if self.items is not None and self.item_id is not None:
            raise fault("give item_id or items, not both")
        return self

    def report(self) -> Report:
        given: Iterable[PurchaseLine] = self.items or ()
        if self.item_id is not None:
            given = [
                PurchaseLine.model_construct(item_id=self.item_id, quantity=self.quantity, price=self.price)
            ]
        return Report(
            self.decision_id,
            [line.line() for line in given],
            self.order_id or "",
            occurred_at=self.occurred_at,
            currency=self.currency,
        )


class Order(BaseModel):
    """The whole present state of one order."""

    order_id: Annotated[OrderId, AfterValidator(_trim)]
    platform_id: Annotated[OrderId | None, MayBeBlank] = Field(
        None, description="The platform's own id, where `order_id` is a name that can repeat."
    )
    decision_id: OptionalId = Field(None, description="Its visit, if there was one.")
    occurred_at: Time = Field(
        None,
        description="When it was placed. If left out, when it was first reported. Like any time, it may be "
        "in ISO 8601, a mail's form, seconds or milliseconds since 1970, or as in a file (`23.12.2025`).",
    )
    updated_at: Time = Field(
        None, description="Tells the newer of two states. If left out, the last to arrive."
    )
    status: Annotated[Literal["placed", "cancelled"], BeforeValidator(_read_status)] = "placed"
    channel: Annotated[Id, BeforeValidator(_read_channel)] = Field(
        WEB, description="Any other, such as `pos`, means that no page led to the order."
    )
    currency: Currency = None
    items: Annotated[list[OrderLine], Field(max_length=MAX_BATCH_LINES, fail_fast=True)] | None = Field(
        None, description="A cancelled order needs none."
    )

    @model_validator(mode="after")
    def _has_lines(self) -> Self:
        if not self.items and self.status == "placed":
            raise fault('items: a placed order needs a line; send "status": "cancelled" to withdraw it')
        return self

    def report(self) -> Report:
        return Report(
            self.decision_id or "",
            [line.line(line.refunded or 0.0) for line in self.items or ()],
            self.order_id,
            occurred_at=self.occurred_at,
            currency=self.currency,
            updated_at=self.updated_at,
            cancelled=self.status == "cancelled",
            channel=self.channel,
            platform_id=self.platform_id or "",
        )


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


class OrdersRequest(BaseModel):
    model_config = examples(
        {
            "orders": [
                {"order_id": "1042", "items": [{"item_id": "cap", "quantity": 2, "price": 19, "refunded": 1}]}
            ]
        }
    )

    catalog: CatalogName = DEFAULT_CATALOG
    orders: list[SkipValidation[Order]] = Field(max_length=MAX_BATCH)
    history: bool = Field(
        False, description="They come from the shop's own pages: they teach, and prove no lift."
    )


class PurchaseAnswer(BaseModel):
    model_config = examples({"status": "recorded"}, {"status": "recorded", "unknown_items": ["gift-wrap"]})

    status: Status
    not_shown_items: list[str] = []
    unknown_items: list[str] = []
    unusable_lines: int = Field(0, description="Set aside, such as a coupon or a quantity of 0.")


class PurchasesAnswer(BaseModel):
    results: list[PurchaseAnswer | ErrorAnswer]
