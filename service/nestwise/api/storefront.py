"""The storefront's routes."""

from collections import Counter
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl

import orjson
from fastapi import APIRouter, Request, Response

from nestwise.api import storefront_schemas as schemas
from nestwise.api.bodies import event_bodies
from nestwise.api.errors import error_body
from nestwise.api.metrics import event_counter
from nestwise.api.openapi import documented
from nestwise.api.validation import validated
from nestwise.core.errors import InvalidInput, NestwiseError, TooLarge
from nestwise.core.limits import MAX_BATCH_LINES
from nestwise.engine.service import Service
from nestwise.engine.serving.admission import Receipt, Report
from nestwise.engine.serving.recorder import Assortment
from nestwise.engine.times import iso_time

_NO_STORE = {"cache-control": "no-store"}


def add_storefront_routes(router: APIRouter, service: Service) -> None:
    @router.get(
        "/assortment",
        tags=["storefront"],
        **documented(schemas.AssortmentAnswer, query=schemas.AssortmentQuery),
    )
    async def get_assortment(request: Request) -> Response:
        """Give one visit its assortment."""
        query = _assortment_query(request.scope["query_string"])
        visits, own_id = (0, None) if query.preview else (1, query.decision_id)
        (assortment,) = await service.issue(query.catalog, visits, own_id)
        decision_id = assortment.decision_ids[0] if visits else None
        return _json({"decision_id": decision_id, "catalog": query.catalog, **_offer(assortment)}, _NO_STORE)

    @router.post(
        "/purchase",
        tags=["storefront"],
        **documented(schemas.PurchaseAnswer, body=schemas.Purchase, errors=(401, 403, 404, 409, 422, 503)),
    )
    async def report_purchase(request: Request) -> Response:
        """Report what a visit did. Sending it again is safe."""
        async with event_bodies.hold(request) as body:
            purchase = validated(schemas.Purchase, body)
            (receipt,) = await service.record(purchase.catalog, [purchase.report()])
        event_counter(purchase.catalog, _status(receipt)).inc()
        if isinstance(receipt, NestwiseError):
            raise receipt
        return _json(_result(receipt))

    @router.post(
        "/assortments",
        tags=["storefront"],
        **documented(schemas.AssortmentsAnswer, body=schemas.AssortmentsRequest),
    )
    async def get_assortments(request: Request) -> Response:
        """Give many visits their assortments, for a mailing or a simulator."""
        async with event_bodies.hold(request) as body:
            wanted = validated(schemas.AssortmentsRequest, body)
        assortments = await service.issue(wanted.catalog, wanted.count)
        return _json(
            {"offers": [{**_offer(a), "decision_ids": a.decision_ids} for a in assortments]}, _NO_STORE
        )

    @router.post(
        "/purchases",
        tags=["storefront"],
        **documented(schemas.PurchasesAnswer, body=schemas.PurchasesRequest),
    )
    async def report_purchases(request: Request) -> Response:
        """Report many events. Each gets its own result, in order."""
        async with event_bodies.hold(request) as body:
            batch = validated(schemas.PurchasesRequest, body)
            checked = [_checked(event, batch.catalog) for event in batch.events]
            reports = [report for report in checked if isinstance(report, Report)]
            if sum(len(report.lines) for report in reports) > MAX_BATCH_LINES:
                raise TooLarge(f"events: a batch may have {MAX_BATCH_LINES:,} lines in all; split it")
            receipts = iter(await service.record(batch.catalog, reports))
        outcomes = [next(receipts) if isinstance(c, Report) else c for c in checked]
        for status, count in Counter(map(_status, outcomes)).items():
            event_counter(batch.catalog, status).inc(count)
        return _json({"results": list(map(_result, outcomes))})


@lru_cache(maxsize=256)
def _assortment_query(query_string: bytes) -> schemas.AssortmentQuery:
    try:
        # Strictly: were bad bytes replaced, two visits could end up with one id.
        fields = dict(parse_qsl(query_string.decode(), errors="strict"))
    except UnicodeDecodeError:
        raise InvalidInput("the query string is not valid UTF-8") from None
    return validated(schemas.AssortmentQuery, fields)


def _checked(event: Any, catalog: str) -> Report | InvalidInput:
    try:
        purchase = validated(schemas.Purchase, event)
    except InvalidInput as error:
        return InvalidInput(*error.args)
    if purchase.catalog != catalog and "catalog" in purchase.model_fields_set:
        return InvalidInput(f"catalog: {purchase.catalog!r} is not the batch's catalog, {catalog!r}")
    return purchase.report()


def _offer(assortment: Assortment) -> dict[str, Any]:
    return {
        "epoch": assortment.epoch,
        "group": "holdout" if assortment.holdout else "policy",
        "expires_at": iso_time(assortment.expires_at) if assortment.decision_ids else None,
        "nests": orjson.Fragment(assortment.nests_json),
    }


def _status(receipt: Receipt | NestwiseError) -> str:
    return receipt.code if isinstance(receipt, NestwiseError) else receipt.status


def _result(receipt: Receipt | NestwiseError) -> dict[str, Any]:
    if isinstance(receipt, NestwiseError):
        return error_body(receipt.code, str(receipt))
    if not (receipt.not_shown_items or receipt.unknown_items):
        return {"status": receipt.status}
    return {name: value for name, value in zip(Receipt._fields, receipt, strict=True) if value}


def _json(value: dict[str, Any], headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(value), headers=headers, media_type="application/json")
