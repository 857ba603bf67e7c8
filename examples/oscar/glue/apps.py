from django.apps import AppConfig


class GlueConfig(AppConfig):
    name = "glue"

    def ready(self) -> None:
        from glue import signals  # noqa: F401
