from datetime import timedelta

from django.core.management import BaseCommand
from django.utils import timezone
from glue.service import as_items, as_order, client
from oscar.core.loading import get_model


class Command(BaseCommand):
    help = "Sends all products, and the orders of the last 90 days. Run it at first, and then every night."

    def handle(self, **options: object) -> None:
        products, orders = get_model("catalogue", "Product").objects, get_model("order", "Order").objects
        recent = orders.filter(date_placed__gt=timezone.now() - timedelta(days=90))
        client(timeout=300).put_catalog(as_items(products.all()), min_per_nest="all")
        client(timeout=300).orders(map(as_order, recent.iterator()))
