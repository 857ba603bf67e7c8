"""Oscar's products and orders as Nestwise takes them."""

from collections.abc import Iterator
from functools import cache

from django.conf import settings
from django.db.models import Model, QuerySet
from django.utils import timezone
from oscar.core.loading import get_class

from nestwise import Client, Line, Order


@cache
def client(**changes: object) -> Client:
    return Client(**settings.NESTWISE | changes)


def as_items(products: QuerySet) -> Iterator[dict[str, object]]:
    strategy = get_class("partner.strategy", "Selector")().strategy()
    for product in products.browsable():
        offer = (strategy.fetch_for_parent if product.is_parent else strategy.fetch_for_product)(product)
        categories = product.categories.all()
        if offer.price.exists:
            yield {
                "id": product.pk,
                "title": product.title,
                "price": offer.price.excl_tax,
                "in_stock": offer.availability.is_available_to_buy,
                "nest": categories[0].full_name if categories else "Other",
                "collections": [c.full_name for own in categories for c in own.get_ancestors_and_self()],
                "aliases": [child.pk for child in product.children.all()],  # an order names the variant
            }


def as_order(order: Model) -> Order:
    now, lines = timezone.now(), []
    for line in order.lines.all():
        refunds = line.payment_event_quantities.filter(event__event_type__code="refund")
        price = line.line_price_excl_tax / line.quantity  # after discounts
        lines.append(Line(line.product_id, line.quantity, price, sum(each.quantity for each in refunds)))
    status = "cancelled" if order.status == "Cancelled" else "placed"
    return Order(order.number, lines, occurred_at=order.date_placed, updated_at=now, status=status)
