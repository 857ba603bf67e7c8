"""The typed HTTP client. Import its names from `nestwise`."""

from nestwise.client._client import Client
from nestwise.client._values import (
    Assortment,
    Event,
    Line,
    Order,
    Ranking,
    Receipt,
    ServiceError,
    ServiceUnavailable,
)

__all__ = [
    "Assortment",
    "Client",
    "Event",
    "Line",
    "Order",
    "Ranking",
    "Receipt",
    "ServiceError",
    "ServiceUnavailable",
]
