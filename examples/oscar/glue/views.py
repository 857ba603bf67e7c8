from haystack.query import SearchQuerySet
from oscar.core.loading import get_class

from glue.service import client


class SortedCategoryView(get_class("search.views", "ProductCategoryView")):
    """Oscar finds and filters the products, Nestwise puts them in order, and Oscar cuts the page."""

    load_all = False  # only the page's products are read from the database

    def paginate_queryset(self, results: SearchQuerySet, page_size: int) -> tuple[object, ...]:
        if self.request.GET.get("sort_by", "relevancy") == "relevancy":
            found = {result.pk: result for result in results[: results.count()]}
            results = [found[pk] for pk in client().rank(found, collection=self.category.full_name).items]
        return super().paginate_queryset(results, page_size)
