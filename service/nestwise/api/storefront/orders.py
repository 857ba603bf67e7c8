"""The routes by which a storefront reports what sells."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar

import orjson
from fastapi import APIRouter, Request, Response

from nestwise.api.http.answers import json_answer
from nestwise.api.http.bodies import event_bodies
from nestwise.api.http.errors import error_body
from nestwise.api.http.openapi import documented
from nestwise.api.http.validation import parsed, validated
from nestwise.api.monitoring.metrics import event_counter
from nestwise.api.storefront import order_schemas as schemas
from nestwise.api.storefront.schemas import CatalogNamed
from nestwise.core.errors import InvalidInput, NestwiseError, TooLarge
from nestwise.core.limits import MAX_BASKET_LINES, MAX_BATCH_LINES
from nestwise.core.orders import Report
from nestwise.engine.service import Service
from nestwise.engine.serving.receipts import Receipt
from nestwise.engine.serving.recorder import Submission

Model = TypeVar("Model", schemas.Purchase, schemas.Order)


class _CountingRefusals:
    """A shop whose every report is malformed must not look like one that has no orders."""

    def __init__(self, service: Service, body: bytes) -> None:
        self._service, self._body = service, body

    async def __aenter__(self) -> None:
        pass

    async def __aexit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, (InvalidInput, TooLarge)):
            with suppress(NestwiseError):
                catalog = validated(CatalogNamed, self._body).catalog
                await self._service.record(Submission(catalog, (), invalid=1))
                event_counter(catalog, error.code).inc()


def add_order_routes(router: APIRouter, service: Service) -> None:
    async def record_all(
        submission: Submission, checked: Sequence[Report | InvalidInput], field: str
    ) -> Response:
        reports = [report for report in checked if isinstance(report, Report)]
        if sum(len(report.lines) for report in reports) > MAX_BATCH_LINES:
            raise TooLarge(f"{field}: a batch may have {MAX_BATCH_LINES:,} lines in all; split it")
        receipts = iter(
            await service.record(submission._replace(reports=reports, invalid=len(checked) - len(reports)))
        )
        outcomes = [next(receipts) if isinstance(c, Report) else c for c in checked]
        for status, count in Counter(map(_status, outcomes)).items():
            event_counter(submission.catalog, status).inc(count)
        return json_answer(orjson.dumps({"results": list(map(_result, outcomes))}))

    @router.post(
        "/purchase",
        tags=["storefront"],
        **documented(schemas.PurchaseAnswer, body=schemas.Purchase, errors=(401, 403, 404, 409, 422, 503)),
    )
    async def report_purchase(request: Request) -> Response:
        """Report what a visit did. Sending it again is safe."""
        async with event_bodies.hold(request) as body, _CountingRefusals(service, body):
            purchase, report = _read(schemas.Purchase, body)
            (receipt,) = await service.record(Submission(purchase.catalog, [report]))
        event_counter(purchase.catalog, _status(receipt)).inc()
        if isinstance(receipt, NestwiseError):
            raise receipt
        return _answer_with(receipt)

    @router.post(
        "/purchases",
        tags=["storefront"],
        **documented(schemas.PurchasesAnswer, body=schemas.PurchasesRequest),
    )
    async def report_purchases(request: Request) -> Response:
        """Report many events. Each gets its own result, in order."""
        async with event_bodies.hold(request) as body, _CountingRefusals(service, body):
            batch = validated(schemas.PurchasesRequest, body)
            checked = [_checked(schemas.Purchase, event, batch.catalog) for event in batch.events]
            return await record_all(Submission(batch.catalog, ()), checked, "events")

    @router.post(
        "/orders", tags=["storefront"], **documented(schemas.PurchasesAnswer, body=schemas.OrdersRequest)
    )
    async def report_orders(request: Request) -> Response:
        """Report the whole present state of orders, with or without their visits.

        A state with a later `updated_at` replaces the stored one, whether either is history or live. An order
        that was ever reported live stays in the gain. A state with an earlier date is a `duplicate`, and only
        fills in a visit or an `occurred_at` that the stored one lacks. Where the dates do not tell, the last
        to arrive stands, but history never replaces a live state. A date more than five minutes ahead counts
        as the time at which that state first arrived.

        An order replaces the purchases with its `order_id`, whichever visit each names, and a later such
        purchase can only add its visit. The first order that names a visit also replaces that visit's
        purchase without an `order_id`, and a later such purchase is a `duplicate`.
        """
        async with event_bodies.hold(request) as body, _CountingRefusals(service, body):
            batch = validated(schemas.OrdersRequest, body)
            checked = [_checked(schemas.Order, order, batch.catalog) for order in batch.orders]
            submission = Submission(batch.catalog, (), whole=True, history=batch.history)
            return await record_all(submission, checked, "orders")


def _read(model: type[Model], data: Any) -> tuple[Model, Report]:
    """Lines that cannot be used are set aside. If none is left, the refusal names the first one's fault."""
    try:
        reported = validated(model, data)
        return reported, reported.report()
    except InvalidInput as refusal:
        fields = parsed(data) if isinstance(data, bytes) else data
        lines = fields.get("items") if isinstance(fields, dict) else None
        whole = model is schemas.Order
        if not isinstance(lines, list) or len(lines) > (MAX_BATCH_LINES if whole else MAX_BASKET_LINES):
            raise
        line_model = schemas.OrderLine if whole else schemas.PurchaseLine
        usable = [line for line in lines if _is_usable(line_model, line)]
        try:
            reported = validated(model, {**fields, "items": usable})
        except InvalidInput as other:
            raise (other if usable else refusal) from None
        return reported, reported.report()._replace(unusable_lines=len(lines) - len(usable))


def _is_usable(model: type[schemas.PurchaseLine], line: Any) -> bool:
    try:
        validated(model, line)
    except InvalidInput:
        return False
    return True


def _checked(model: type[Model], data: Any, catalog: str) -> Report | InvalidInput:
    try:
        _, report = _read(model, data)
        if "catalog" in data and (named := validated(CatalogNamed, data).catalog) != catalog:
            raise InvalidInput(f"catalog: {named!r} is not the batch's catalog, {catalog!r}")
    except InvalidInput as error:
        return InvalidInput(*error.args)
    return report


def _status(receipt: Receipt | NestwiseError) -> str:
    return receipt.code if isinstance(receipt, NestwiseError) else receipt.status


@lru_cache(maxsize=16)
def _answer_with(receipt: Receipt) -> Response:
    return json_answer(orjson.dumps(_result(receipt)))


def _result(receipt: Receipt | NestwiseError) -> dict[str, Any]:
    if isinstance(receipt, NestwiseError):
        return error_body(receipt.code, str(receipt))
    if not (receipt.not_shown_items or receipt.unknown_items or receipt.unusable_lines):
        return {"status": receipt.status}
    return {name: value for name, value in receipt._asdict().items() if value}
