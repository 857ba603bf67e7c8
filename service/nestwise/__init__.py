"""Nestwise learns which products to show in each category of a shop, while it sells.

The names below, the HTTP client, are the package's only public Python API.
"""

from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from nestwise.client import (
        Assortment,
        Client,
        Event,
        Line,
        Order,
        Ranking,
        Receipt,
        ServiceError,
        ServiceUnavailable,
    )
else:

    def __getattr__(name):
        # On first use, so that the service and the command line start without httpx.
        if name not in __all__:
            raise AttributeError(f"module 'nestwise' has no attribute {name!r}")
        from nestwise import client

        return getattr(client, name)

    def __dir__():
        return sorted({*globals(), *__all__})
