"""WooCommerce's keys, paging and errors."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx

from nestwise.client._values import Json, given
from nestwise.connectors.credentials import credential
from nestwise.connectors.web import ShopUnavailable, Sleep, Web, parse_address
from nestwise.connectors.woocommerce.signing import Signature
from nestwise.core.errors import InvalidInput

MOST = 100  # objects in a page or a batch

_SECOND = timedelta(seconds=1)
_TRIES = 3
_KEYS_PAGE = "WooCommerce > Settings > Advanced > REST API"


class NoRoute(InvalidInput):
    """WordPress answers, but has no such route."""


@dataclass(frozen=True, slots=True)
class Listing:
    rows: list[Json]
    total: int


def read_time(text: str) -> datetime:
    """A field that ends in `_gmt`, which comes without a zone."""
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def _write_time(moment: datetime | None) -> str | None:
    """Without a zone: given one, WordPress turns the time to the site's own, even with `dates_are_gmt`."""
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S}" if moment else None


def in_parts(ids: Sequence[int]) -> Iterator[str]:
    for start in range(0, len(ids), MOST):
        yield ",".join(map(str, ids[start : start + MOST]))


class Api:
    def __init__(self, shop: str, sleep: Sleep) -> None:
        address = parse_address(shop)
        address = address.copy_with(path=address.path.partition("/wp-admin")[0].partition("/wp-json")[0])
        key, secret = credential("NESTWISE_WOOCOMMERCE_KEY"), credential("NESTWISE_WOOCOMMERCE_SECRET")
        if not (key and secret):
            raise InvalidInput(
                f"set NESTWISE_WOOCOMMERCE_KEY and NESTWISE_WOOCOMMERCE_SECRET to a key from {_KEYS_PAGE}"
            )
        self.web = Web(address, [key, secret], sleep)
        secure = address.scheme == "https"
        self._auth = httpx.BasicAuth(key, secret) if secure else Signature(key, secret, in_query=False)
        self._auth_without_header = Signature(key, secret, in_query=True)

    def call(self, method: str, route: str, body: Json | None = None, **query: object) -> Any:
        return self._send(method, route, body, query)[0]

    def page(self, route: str, **query: object) -> Listing:
        rows, response = self._send("GET", route, None, {"per_page": MOST} | given(**query))
        if not isinstance(rows, list):
            raise TypeError("not a list")
        return Listing(rows, int(response.headers["X-WP-Total"]))

    def everything(
        self, route: str, progress: Callable[[int, int], None] | None = None, **query: object
    ) -> list[Json]:
        """Every row, or an error. Pages go by offset, so a deletion between two could hide a row."""
        rows: dict[int, Json] = {}
        for _ in range(_TRIES):
            rows, number, total, shrank = {}, 0, 0, False
            while number == 0 or number * MOST < total:
                number += 1
                page = self.page(route, page=number, orderby="id", order="asc", **query)
                total, shrank = page.total, shrank or page.total < total
                rows |= {row["id"]: row for row in page.rows}
                if progress:
                    progress(len(rows), total)
                if not page.rows:
                    break
            if len(rows) == total and not shrank:
                return list(rows.values())
        raise ShopUnavailable(f"WooCommerce's listing of {route} was incomplete: {len(rows):,} of {total:,}")

    def changed(
        self, route: str, since: datetime | None, until: datetime | None = None, **query: object
    ) -> Iterator[list[Json]]:
        """The rows modified in that time, ends included, oldest first. A row may come twice.

        Each page is asked for by date, and not by number, so that rows which change meanwhile hide no others.
        """

        def between(start: datetime | None, end: datetime | None) -> Json:
            after, before = start and start - _SECOND, end and end + _SECOND
            dates = given(modified_after=_write_time(after), modified_before=_write_time(before))
            return query | dates | {"dates_are_gmt": "true"}

        while True:
            page = self.page(route, orderby="modified", order="asc", **between(since, until))
            if len(page.rows) >= page.total:
                yield page.rows
                return
            if len(page.rows) < MOST:
                raise ShopUnavailable(f"WooCommerce's listing of {route} was incomplete")
            first, last = (read_time(page.rows[at]["date_modified_gmt"]) for at in (0, -1))
            if since and last < since:
                raise ShopUnavailable(
                    f"WooCommerce ignored the dates in a request for {route}; is it cached?"
                )
            if first == last or last == since:  # one second holds more than a page
                yield self.everything(route, **between(last, last))
                since = last + _SECOND
            else:
                yield page.rows
                since = last

    def _send(self, method: str, route: str, body: Json | None, query: Json) -> tuple[Any, httpx.Response]:
        path = f"/wp-json/wc/v3/{route}"
        response = self.web.send(method, path, params=query, json=body, auth=self._auth)
        unseen = response.status_code == 401 and "woocommerce_rest_cannot_" in response.text
        if unseen and self._auth is not self._auth_without_header:
            # Some servers keep the Authorization header from PHP.
            response = self.web.send(method, path, params=query, json=body, auth=self._auth_without_header)
            if response.is_success:
                self._auth = self._auth_without_header
        answer = None
        with suppress(ValueError):
            answer = response.json()
        if response.is_success and answer is not None:
            return answer, response
        raise self._refusal(response, answer if isinstance(answer, dict) and "code" in answer else None)

    def _refusal(self, response: httpx.Response, error: Json | None) -> Exception:
        address, status = self.web.address, response.status_code
        if error is None:
            if status in (401, 403):
                return InvalidInput(
                    f"a firewall or a password guards {address} (HTTP {status}); let /wp-json/wc/ past it"
                )
            if response.is_success and "json" in response.headers.get("Content-Type", ""):
                return ShopUnavailable(f"{address} sent broken JSON; a plugin may be printing PHP warnings")
            return InvalidInput(
                f"{address} does not answer like WooCommerce's API (HTTP {status}). --shop is the site's "
                'home address, and Settings > Permalinks must not be "Plain"'
            )
        if error["code"] == "rest_no_route":
            return NoRoute(f"WordPress answers at {address}, but WooCommerce is not active there")
        message = self.web.quote(error.get("message"))
        if status in (401, 403):
            return InvalidInput(
                f"WooCommerce says: {message}. The key and secret come from {_KEYS_PAGE}; their user must "
                "be an administrator or a shop manager, --apply needs Read/Write, and --shop must be the "
                "Site Address in Settings > General"
            )
        return ShopUnavailable(f"WooCommerce answered HTTP {status}: {message}")
