"""The kinds of order file, which differ only in the names of their columns.

Of the order: `order` (its id), `date`, `status`, `payment`, `cancelled_at`, `currency`, and the amounts
`order_discount`, `order_subtotal` (after discounts), `order_total` and `order_refund`.

Of a line: `product_id`, `sku`, `product` (a title, or any name), `quantity`, `net_quantity` (less refunds),
`refunded` and `withdrawn` (units), `refund` (an amount), `parent` and `type`. What was paid is `total`; else
`price` (each) or `subtotal`, less `discount`; else `amount`, which may be that of the whole order.
`lines` is one cell that holds whole lines.
"""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass

MAPPABLE_FIELDS = ("order", "date", "product", "sku", "quantity", "price", "total", "status", "currency")
NAMING_FIELDS = ("product_id", "sku", "product")


@dataclass(frozen=True, eq=False)
class OrderFormat:
    name: str
    recognises: Callable[[Set[str]], bool]  # given a row's cells as keywords
    headers: Mapping[str, Sequence[str]]  # field -> its names, best first


SHOPIFY = OrderFormat(
    "shopify",
    lambda names: bool(names & {"lineitemname", "lineitemsku", "lineitemquantity"}),
    {
        "order": ("Name", "Order name", "Order", "Order number", "Order ID", "Id"),
        "date": ("Created at", "Processed at", "Paid at", "Date", "Order date"),
        "payment": ("Financial Status",),
        "status": ("Status",),
        "cancelled_at": ("Cancelled at",),
        "currency": ("Currency",),
        "order_discount": ("Discount Amount",),
        "order_subtotal": ("Subtotal",),
        "order_total": ("Total",),
        "order_refund": ("Refunded Amount",),
        "sku": ("Lineitem sku",),
        "product": ("Lineitem name",),
        "quantity": ("Lineitem quantity",),
        "price": ("Lineitem price",),
        "discount": ("Lineitem discount",),
        "total": (),
    },
)

# A dump of its tables, or the file of an extension: Magento's own export has no lines.
MAGENTO = OrderFormat(
    "magento",
    lambda names: bool(
        names & {"qtyordered", "itemqtyordered", "incrementid", "parentitemid", "purchasepoint"}
    ),
    {
        "order": ("increment_id", "order_increment_id", "Order Number", "Order #", "order_id"),
        "date": ("Order Date", "created_at", "order_created_at", "Purchase Date", "Date"),
        "status": ("order_state", "state", "order_status", "status"),
        "payment": ("order_status", "status"),
        "currency": ("order_currency_code", "Order Currency", "currency"),
        "order_total": ("grand_total", "Order Grand Total"),
        "order_refund": ("total_refunded", "Order Refunded"),
        "sku": ("item_sku", "product_sku", "sku"),
        "product": ("item_name", "product_name", "name"),
        "type": ("product_type", "item_product_type"),
        "parent": ("parent_item_id", "item_parent_item_id", "is_child"),
        "quantity": ("qty_ordered", "item_qty_ordered", "qty", "quantity"),
        "refunded": ("qty_refunded", "item_qty_refunded"),
        "withdrawn": ("qty_canceled", "item_qty_canceled"),
        "price": ("item_price", "price", "product_price", "Item Selling Price"),
        "subtotal": ("row_total", "item_row_total"),
        "discount": ("item_discount", "product_discount", "item_discount_amount"),
        "amount": ("Item Total",),
        "total": (),
    },
)

# The plugins of AlgolPlus, WebToffee and SkyVerge, and the orders report of WooCommerce Analytics.
_WOOCOMMERCE_MARKS = {
    *("quantityrefund", "itemcost", "ordertotalamount", "orderlinetotal", "firstnamebilling", "orderkey"),
    *("lineitem1", "lineitems", "productitem1name", "itemproductid", "itemssold", "productnetrevenue"),
}
WOOCOMMERCE = OrderFormat(
    "woocommerce",
    lambda names: bool(names & _WOOCOMMERCE_MARKS) or {"itemquantity", "itemtotal"} <= names,
    {
        "order": ("order_id", "Order Number", "Order #", "ID"),
        "date": ("order_date", "date_created", "Date", "paid_date"),
        "status": ("order_status", "status"),
        "currency": ("order_currency", "currency"),
        "order_total": ("Order Total Amount", "order_total"),
        "order_refund": ("Order Refund Amount", "refunded_total"),
        "lines": ("line_items", "Product(s)"),
        "product_id": ("item_product_id", "product_id", "Product Item id"),
        "sku": ("item_sku", "SKU", "Product Item SKU"),
        "product": ("item_name", "product_name", "Product Item Name", "Name", "Product"),
        "quantity": ("item_quantity", "Quantity", "Product Item Quantity", "qty", "product_qty"),
        "net_quantity": ("Quantity (- Refund)",),
        "refunded": ("item_refunded_qty",),
        "refund": ("item_refunded", "Order Line Total Refunded"),
        "total": (
            *("item_total", "Order Line (w/o tax)", "Order Line Total", "line_total", "Product Item Total"),
            "product_net_revenue",
        ),
        "price": ("Item Cost", "item_price", "price"),
        "subtotal": ("item_subtotal", "Order Line Subtotal"),
    },
)

SPREADSHEET = OrderFormat(
    "spreadsheet",
    lambda _names: True,
    {
        "order": (
            *("order id", "order number", "order no", "order", "order name", "order ref", "order reference"),
            *("invoice no", "invoice number", "invoice id", "invoice", "receipt no", "receipt number"),
            *("receipt id", "transaction id"),
        ),
        "date": (
            *(
                "order date",
                "date",
                "sale date",
                "date sold",
                "sold on",
                "sold at",
                "ordered at",
                "created at",
            ),
            *("occurred at", "purchase date", "invoice date", "transaction date", "date time", "timestamp"),
            *("day", "time", "datum", "fecha", "data"),
        ),
        "status": ("order status", "status"),
        "payment": ("financial status", "payment status"),
        "cancelled_at": ("cancelled at",),
        "currency": ("currency", "currency code"),
        "product_id": ("product id", "item id", "handle"),
        "sku": (
            *("sku", "product sku", "item sku", "variant sku", "product variant sku", "variant id"),
            *("product code", "item code", "stock code", "article number", "item number", "artikelnummer"),
        ),
        "product": (
            *("product", "product name", "product title", "item", "item name", "title", "article"),
            *("produkt", "artikel", "produit", "producto", "prodotto", "produto", "description", "name"),
        ),
        "quantity": (
            *("quantity", "qty", "units", "units sold", "quantity sold", "qty sold", "quantity ordered"),
            *("net quantity", "net items sold", "item quantity", "sold", "count"),
            *("menge", "anzahl", "quantité", "cantidad", "quantità", "quantidade", "aantal"),
        ),
        "refunded": ("refunded quantity", "quantity refunded", "qty refunded", "returned quantity"),
        "price": ("unit price", "price", "item price", "price each", "preis", "prix", "precio", "prezzo"),
        "total": ("line total", "item total", "net sales"),
        "amount": ("total", "total price", "total sales", "revenue", "amount", "sales"),
    },
)

FORMATS = (SHOPIFY, MAGENTO, WOOCOMMERCE, SPREADSHEET)
