"""A query's cost. Shopify documents the rules for fields, and not how a page's size counts."""

import math

from graphql import FieldNode, get_named_type, is_leaf_type, value_from_ast_untyped


def by_logarithm(size):
    """Fits the costs that Shopify is seen to report, such as 25 for a product's 250 inventory items."""
    return math.floor(2 * math.log(max(size, 2)))


def by_count(size):
    """The dearest reading of the documentation."""
    return size


def query_cost(schema, operation, variables, weigh):
    def selection_cost(selection, parent):
        return sum(field_cost(node, parent) for node in selection.selections if isinstance(node, FieldNode))

    def field_cost(node, parent):
        kind = get_named_type(parent.fields[node.name.value].type)
        if is_leaf_type(kind) or kind.name == "PageInfo":
            return 0
        inner = selection_cost(node.selection_set, kind)
        if not kind.name.endswith("Connection"):
            return 1 + inner
        (size,) = (arg.value for arg in node.arguments if arg.name.value == "first")
        return 2 + weigh(value_from_ast_untyped(size, variables)) * inner

    if operation.operation.value == "mutation":
        return 10
    return selection_cost(operation.selection_set, schema.query_type)
