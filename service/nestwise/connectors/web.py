"""Requests to a shop: retries where they are safe, its clock, and failures in plain words."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any

import httpx

from nestwise.core.errors import InvalidInput, NestwiseError
from nestwise.core.hosts import is_loopback
from nestwise.importers.text import clean

ATTEMPTS = 6
_LONGEST_PAUSE = 120  # seconds
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_UNTRUSTED = "Check --shop. To trust a certificate of your own, name its file in SSL_CERT_FILE"

Sleep = Callable[[float], None]


class ShopUnavailable(NestwiseError):
    """The shop failed in a way that may pass."""

    code = "unavailable"


def parse_address(text: str) -> httpx.URL:
    """What was given as --shop, without a query or a closing slash."""
    text = text.strip()
    try:
        address = httpx.URL(text if "://" in text else f"https://{text}")
    except httpx.InvalidURL:
        raise InvalidInput("--shop is not a web address") from None
    if address.userinfo or "consumer_" in address.query.decode():
        raise InvalidInput("--shop must not hold credentials: they go in variables or files")
    if address.scheme not in ("http", "https") or not address.host or "%" in address.host:
        raise InvalidInput("--shop is not a web address, such as https://shop.example.com")
    return address.copy_with(path=address.path.rstrip("/"), query=None, fragment=None)


@contextmanager
def expected_answers(address: str) -> Iterator[None]:
    """A plugin or a proxy can put anything in an answer. None of it is quoted: it may be a customer's."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {clean(str(error))[:60]}" if isinstance(error, KeyError) else type(error).__name__
        raise ShopUnavailable(f"an answer from {address} is not in the platform's form ({cause})") from error


class Web:
    def __init__(self, address: httpx.URL, secrets: Sequence[str], sleep: Sleep = time.sleep) -> None:
        self.address = str(address).rstrip("/")
        self.secrets = list(secrets)
        self.sleep = sleep
        self.now = datetime.now(UTC)  # the shop's clock when the last answer was asked for
        self._http = httpx.Client(
            headers={"User-Agent": f"Nestwise/{version('nestwise')}", "Cache-Control": "no-cache"},
            timeout=httpx.Timeout(120, connect=10),
            # Given a transport, httpx leaves out the environment's proxies, which cannot reach our loopback.
            transport=httpx.HTTPTransport(verify=address.scheme == "https")
            if is_loopback(address.host)
            else None,
        )

    def close(self) -> None:
        self._http.close()

    def send(self, method: str, path: str, *, repeatable: bool = True, **request: Any) -> httpx.Response:
        """Unless `repeatable`, a request that may have taken effect is sent once."""
        for attempt in range(ATTEMPTS):
            pause = 2.0**attempt
            try:
                response = self._http.request(method, self.address + path, **request)
            except httpx.RequestError as error:
                problem = f"no answer from {self.address}: {self.quote(str(error) or type(error).__name__)}"
                never_sent = isinstance(error, _NEVER_SENT)
                if never_sent and attempt:
                    advice = _UNTRUSTED if "CERTIFICATE" in problem else "Check --shop and the network"
                    raise ShopUnavailable(f"{problem}. {advice}") from None
                may_retry = repeatable or never_sent
            else:
                if response.status_code < 500 and response.status_code not in (408, 429):
                    return self._accept(response)
                problem = f"{self.address} answered HTTP {response.status_code}"
                may_retry = repeatable or response.status_code == 429
                with suppress(KeyError, ValueError):
                    pause = max(pause, float(response.headers["Retry-After"]))
            if not may_retry or attempt + 1 == ATTEMPTS or pause > _LONGEST_PAUSE:
                break
            self.sleep(pause)
        raise ShopUnavailable(f"{problem}. Try again later")

    def quote(self, text: object) -> str:
        """The shop's own words, fit for a terminal and for the sync's status."""
        shown = str(text)
        for secret in self.secrets:
            shown = shown.replace(secret, "[hidden]")
        return clean(shown)[:300].rstrip(".")

    def _accept(self, response: httpx.Response) -> httpx.Response:
        if response.has_redirect_location:
            # Never followed: the credentials are for the address that the user gave.
            target = response.headers["Location"].partition("?")[0].partition("/wp-json")[0]
            raise InvalidInput(
                f"{self.address} redirects to {self.quote(target)}. If that is the shop, give it as --shop; "
                "if it is a login or maintenance page, let API requests past it"
            )
        try:
            self.now = parsedate_to_datetime(response.headers["Date"]).astimezone(UTC)
        except (KeyError, ValueError):
            self.now = datetime.now(UTC)
        self.now -= timedelta(seconds=response.elapsed.seconds)
        return response
