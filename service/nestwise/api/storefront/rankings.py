"""The routes that rank any page of the shop."""

import time
from typing import Any, NamedTuple

import orjson
from cachetools import FIFOCache
from fastapi import APIRouter, Request, Response

from nestwise.api.http.answers import PublicAnswer, private_answer
from nestwise.api.http.bodies import event_bodies
from nestwise.api.http.guard import refuse_read_key
from nestwise.api.http.openapi import documented
from nestwise.api.http.validation import validated, validated_query
from nestwise.api.storefront import schemas
from nestwise.engine.service import Service
from nestwise.engine.serving.audiences import Audience, everyone, one_visit
from nestwise.engine.times import iso_time

_MAX_AGE_SECONDS = 10
MOST_KEPT_BYTES = 64 * 2**20
_OVERHEAD = 5_000  # of a kept answer, in bytes


class _Kept(NamedTuple):
    answer: PublicAnswer
    catalog: str
    reading: int
    good_until: float
    size: int  # with its key, and its body's compressed copy


def add_ranking_routes(router: APIRouter, service: Service) -> None:
    # By query string. This is the cheapest kind of cache to read.
    answers: FIFOCache[bytes, _Kept] = FIFOCache(MOST_KEPT_BYTES, getsizeof=lambda kept: kept.size)

    async def page(audience: Audience, query: schemas.RankingQuery) -> bytes:
        whole, start = await service.rankings.page(audience.edition, query.collection), query.offset
        items = whole[start : None if query.limit is None else start + query.limit]
        return orjson.dumps(
            _head(audience) | {"collection": query.collection, "total": len(whole), "items": items}
        )

    async def publish(query: schemas.RankingQuery, query_string: bytes) -> PublicAnswer:
        audience = await everyone(service, query.catalog, query.offer, query.collection)
        max_age, good_until = _MAX_AGE_SECONDS, audience.token_until
        if audience.stretch_end:  # no cache may carry one stretch's order into the next
            max_age = min(max_age, max(int(audience.stretch_end - time.time()) - 1, 0))
            good_until = min(good_until, audience.stretch_end - max_age)
        answer = PublicAnswer(await page(audience, query), max_age)
        size = min(len(query_string) + answer.size * 3 // 2 + _OVERHEAD, MOST_KEPT_BYTES)
        answers[query_string] = _Kept(answer, query.catalog, audience.published.reading, good_until, size)
        return answer

    @router.head("/ranking", tags=["storefront"], include_in_schema=False)
    @router.get(
        "/ranking",
        tags=["storefront"],
        **documented(
            schemas.RankingAnswer, query=schemas.RankingQuery, errors=(304, 401, 403, 404, 422, 503)
        ),
    )
    async def get_ranking(request: Request) -> Response:
        """A collection's ranking: for one visit, or as published for everyone."""
        query_string = request.scope["query_string"]
        try:
            answer, catalog, reading, good_until, _ = answers[query_string]
        except KeyError:
            pass
        else:
            published = service.published.followed(catalog)
            if published and published.reading == reading and time.time() < good_until:
                return answer.to(request)
        query = validated_query(schemas.RankingQuery, query_string)
        if query.decision_id is None:
            return (await publish(query, query_string)).to(request)
        refuse_read_key(request)
        audience = await one_visit(service, query.catalog, query.decision_id, query.collection)
        return await private_answer(request, await page(audience, query))

    @router.post(
        "/ranking", tags=["storefront"], **documented(schemas.RankedAnswer, body=schemas.RankingRequest)
    )
    async def rank_items(request: Request) -> Response:
        """Rank the storefront's own candidates, such as a filtered page or search results."""
        async with event_bodies.hold(request) as body:
            wanted = validated(schemas.RankingRequest, body)
        if wanted.decision_id is None:
            audience = await everyone(service, wanted.catalog, wanted.offer)
        else:
            refuse_read_key(request)
            audience = await one_visit(service, wanted.catalog, wanted.decision_id)
        directory = audience.published.directory
        items = await service.rankings.candidates(
            audience.edition, directory, wanted.items, wanted.collection
        )
        return await private_answer(request, orjson.dumps(_head(audience) | {"items": items}))


def _head(audience: Audience) -> dict[str, Any]:
    head = {
        "catalog": audience.published.catalog.name,
        "group": "holdout" if audience.edition.holdout else "policy",
        "until": iso_time(audience.stretch_end) if audience.stretch_end else None,
        "offer": audience.token,
    }
    if visit := audience.visit:
        return head | {"decision_id": visit.decision_ids[0], "expires_at": iso_time(visit.expires_at)}
    return head
