"""Shopify, through its GraphQL Admin API."""

from nestwise.connectors.shopify.shop import open_shopify

__all__ = ["open_shopify"]
