"""One-legged OAuth 1.0a, which is all that WooCommerce accepts where it does not see HTTPS."""

import base64
import hmac
import secrets
import time
from collections.abc import Generator
from urllib.parse import quote

import httpx


class Signature(httpx.Auth):
    """Signs each attempt anew, since a nonce is good once. The secret itself is never sent."""

    def __init__(self, key: str, secret: str, *, in_query: bool) -> None:
        self._key, self._secret, self._in_query = key, secret, in_query

    def auth_flow(self, request: httpx.Request) -> Generator[httpx.Request, httpx.Response, None]:
        fields = {
            "oauth_consumer_key": self._key,
            "oauth_nonce": secrets.token_hex(16),
            "oauth_signature_method": "HMAC-SHA256",
            "oauth_timestamp": str(int(time.time())),
        }
        pairs = sorted([*request.url.params.multi_items(), *fields.items()])
        query = "&".join(f"{_escape(name)}={_escape(value)}" for name, value in pairs)
        text = "&".join(map(_escape, (request.method, str(request.url.copy_with(query=None)), query)))
        digest = hmac.digest(f"{self._secret}&".encode(), text.encode(), "sha256")
        fields["oauth_signature"] = base64.b64encode(digest).decode()
        if self._in_query:
            request.url = request.url.copy_merge_params(fields)
        else:
            header = ", ".join(f'{name}="{_escape(value)}"' for name, value in fields.items())
            request.headers["Authorization"] = f"OAuth {header}"
        yield request


def _escape(text: str) -> str:
    return quote(text, safe="")
