from itertools import product as combinations

from django.core.management import BaseCommand, CommandError, call_command
from django.db.models.signals import post_save
from factory.django import mute_signals
from oscar.apps.catalogue.categories import create_from_breadcrumbs
from oscar.core.loading import get_model

Product, ProductClass = get_model("catalogue", "Product"), get_model("catalogue", "ProductClass")

COLOURS = ["Black", "Brown", "Green", "Grey", "Red"]
STYLES = {
    "Shoes > Boots": {"ankle boot": 70, "chelsea boot": 95, "hiking boot": 120, "rain boot": 40},
    "Hats": {"beanie": 15, "cap": 25},
}


class Command(BaseCommand):
    help = "Fills an empty shop: boots, hats, and a sale that holds some of each."

    def handle(self, **options: object) -> None:
        if Product.objects.exists():
            raise CommandError("the shop has products already")
        get_model("address", "Country").objects.create(
            iso_3166_1_a2="IE", printable_name="Ireland", is_shipping_country=True
        )
        get_model("order", "PaymentEventType").objects.create(name="Refund")
        partner = get_model("partner", "Partner").objects.create(name="Warehouse")
        categories = {name: create_from_breadcrumbs(name) for name in (*STYLES, "Sale")}
        with mute_signals(post_save):  # as in any bulk load; sync_nestwise sends them all at once
            for name, styles in STYLES.items():
                kind = ProductClass.objects.create(name=categories[name].name)
                for (style, price), (extra, colour) in combinations(styles.items(), enumerate(COLOURS)):
                    product = Product.objects.create(title=f"{colour} {style}", product_class=kind)
                    product.categories.add(categories[name])
                    if colour in ("Green", "Red"):
                        product.categories.add(categories["Sale"])
                    for sold in with_sizes(product) if style == "hiking boot" else [product]:
                        sold.stockrecords.create(
                            partner=partner, partner_sku=sold.pk, price=price + extra, num_in_stock=20
                        )
        call_command("rebuild_index", interactive=False, verbosity=0)


def with_sizes(product: Product) -> list[Product]:
    product.structure = Product.PARENT
    product.save()
    return [
        product.children.create(title=f"{product.title}, {size}", structure=Product.CHILD)
        for size in (41, 42)
    ]
