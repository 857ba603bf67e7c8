"""Reports each change once it is committed. A failure is logged, and sync_nestwise makes up for it."""

from django.db import transaction
from django.db.models import Model
from django.db.models.signals import post_delete, post_save
from django.dispatch import receiver
from oscar.apps.order.signals import order_placed, order_status_changed
from oscar.core.loading import get_model

from glue.service import as_items, as_order, client

Product = get_model("catalogue", "Product")


@receiver([post_save, post_delete], sender=Product)
@receiver([post_save, post_delete], sender=get_model("partner", "StockRecord"))
def product_changed(instance: Model, **_: object) -> None:
    product = getattr(instance, "product", instance)
    pk = product.parent_id or product.pk

    def send() -> None:
        if items := list(as_items(Product.objects.filter(pk=pk))):
            client().update_items(items)
        else:
            client().remove_items([pk])

    transaction.on_commit(send, robust=True)


@receiver([order_placed, order_status_changed])
def order_changed(order: Model, **_: object) -> None:
    transaction.on_commit(lambda: client().order(as_order(order)), robust=True)


@receiver(post_save, sender=get_model("order", "PaymentEventQuantity"))
def line_paid_or_refunded(instance: Model, **_: object) -> None:
    order_changed(instance.event.order)
