from django.apps import apps
from django.conf import settings
from django.conf.urls.static import static
from django.urls import include, path, re_path
from glue.views import SortedCategoryView

urlpatterns = [
    # Ahead of Oscar's own route. A shop that has forked the search app puts the view there instead.
    re_path(r"^catalogue/category/(?P<category_slug>[\w/-]+)_(?P<pk>\d+)/$", SortedCategoryView.as_view()),
    path("i18n/", include("django.conf.urls.i18n")),
    path("", include(apps.get_app_config("oscar").urls[0])),
    *static(settings.MEDIA_URL, document_root=settings.MEDIA_ROOT),
]
