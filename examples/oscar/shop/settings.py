"""A plain Oscar shop for trying out on one's own machine. Only NESTWISE and "glue" are ours."""

import os
from pathlib import Path

import oscar
from oscar.defaults import *  # noqa: F403

NESTWISE = {
    "url": os.environ.get("NESTWISE_URL", "http://127.0.0.1:8000"),
    "key": os.environ.get("NESTWISE_ADMIN_KEY"),  # the admin key, since the shop also edits the catalog
    "timeout": 2,  # a checkout waits for its report
}

VAR = Path(os.environ.get("SHOP_DATA", Path(__file__).parents[1] / "var"))
(VAR / "media").mkdir(parents=True, exist_ok=True)

DEBUG = True
SECRET_KEY = "for trying out only"
SITE_ID = 1
TIME_ZONE = "UTC"
ROOT_URLCONF = "shop.urls"
INSTALLED_APPS = [*oscar.INSTALLED_APPS, "sorl.thumbnail", "shop", "glue"]
DATABASES = {
    "default": {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": VAR / "shop.db",
        "ATOMIC_REQUESTS": True,
        "TEST": {"MIGRATE": False},
    }
}
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
STATIC_URL, MEDIA_URL, MEDIA_ROOT = "/static/", "/media/", VAR / "media"
EMAIL_BACKEND = "django.core.mail.backends.console.EmailBackend"
AUTHENTICATION_BACKENDS = ["oscar.apps.customer.auth_backends.EmailBackend"]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "oscar.apps.basket.middleware.BasketMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "django.template.context_processors.request",
                "oscar.apps.search.context_processors.search_form",
                "oscar.apps.checkout.context_processors.checkout",
                "oscar.core.context_processors.metadata",
            ]
        },
    }
]

HAYSTACK_CONNECTIONS = {
    "default": {"ENGINE": "haystack.backends.whoosh_backend.WhooshEngine", "PATH": str(VAR / "index")}
}
HAYSTACK_SIGNAL_PROCESSOR = "haystack.signals.RealtimeSignalProcessor"

OSCAR_ALLOW_ANON_CHECKOUT = True
OSCAR_DEFAULT_CURRENCY = "EUR"
OSCAR_PRODUCTS_PER_PAGE = 8
OSCAR_INITIAL_ORDER_STATUS = "Placed"
OSCAR_ORDER_STATUS_PIPELINE = {"Placed": ("Shipped", "Cancelled"), "Shipped": (), "Cancelled": ()}
OSCAR_SEARCH_FACETS = {"fields": {"product_class": {"name": "Type", "field": "product_class"}}, "queries": {}}
