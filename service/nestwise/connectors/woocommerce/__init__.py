"""WooCommerce, through version 3 of its REST API."""

from nestwise.connectors.woocommerce.shop import open_woocommerce

__all__ = ["open_woocommerce"]
