"""Replacing a catalog's items: from JSON, or from a product export."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, BeforeValidator, Field

from nestwise.api.admin import Name, respond
from nestwise.api.admin_answers import EditAnswer
from nestwise.api.admin_tasks import Answer, edit_catalog
from nestwise.api.bodies import catalog_bodies
from nestwise.api.catalog_schemas import CatalogBody, Strict
from nestwise.api.openapi import content, documented
from nestwise.api.validation import CatalogName, Id, fault, validated
from nestwise.core.errors import InvalidInput, UnknownCatalog
from nestwise.engine.editing.edits import Edit
from nestwise.engine.learning.learner import Learner
from nestwise.engine.service import Service
from nestwise.importers import ImportOptions, SkippedRow, read_export

_LARGE_BODY = 2**19
_FILE_TYPES = ("text/csv", "text/tab-separated-values", "application/octet-stream")


class CatalogPath(BaseModel):
    name: CatalogName


def _check_mapping(text: Any) -> Any:
    if "=" not in str(text):
        raise fault("should be FIELD=HEADER, such as price=Preis")
    return text


class ImportQuery(Strict):
    dry_run: bool = Field(False, description="Report, and change nothing.")
    column: list[Annotated[str, BeforeValidator(_check_mapping)]] = Field([], description="FIELD=HEADER")
    encoding: Id | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None

    def options(self) -> ImportOptions:
        columns = {field.strip(): header for field, _, header in (c.partition("=") for c in self.column)}
        return ImportOptions(
            columns=columns or None, encoding=self.encoding, decimal=self.decimal, sheet=self.sheet
        )


class ImportAnswer(EditAnswer):
    format: str
    skipped: list[SkippedRow]
    notes: list[str]


def add_import_routes(router: APIRouter, service: Service) -> None:
    created = {201: {"description": "Created.", "content": content(ImportAnswer)}}

    @router.put(
        "/catalogs/{name}",
        tags=["admin"],
        **documented(ImportAnswer, body=CatalogBody, more=created, file_types=_FILE_TYPES),
    )
    async def put_catalog(name: Name, query: Annotated[ImportQuery, Query()], request: Request) -> Response:
        """Create a catalog or replace its items, from JSON or from a product export."""
        media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        is_json = media_type.endswith(("/json", "+json"))
        async with catalog_bodies.hold(request) as body:
            # A small archive can unpack to a large file.
            is_large = len(body) > _LARGE_BODY or body.startswith((b"PK", b"\x1f\x8b"))
            run = service.run_upload if is_large else service.background.run
            answer = await run(name, put_json if is_json else import_file, name, body, query)
        await service.published.after_change(name, created=answer.status == 201 and not is_large)
        return await respond(request, answer)


def put_json(learner: Learner, name: str, body: bytes, query: ImportQuery) -> Answer:
    catalog = validated(CatalogBody, body)
    new_items = None if catalog.items is None else [item.item() for item in catalog.items]
    edit = Edit(items=new_items, settings=catalog.settings.given(), dry_run=query.dry_run)
    try:
        return edit_catalog(learner, name, edit, format="json", skipped=[], notes=[])
    except UnknownCatalog:
        raise InvalidInput("items: a new catalog needs some") from None


def import_file(learner: Learner, name: str, body: bytes, query: ImportQuery) -> Answer:
    export = read_export(body, query.options(), datetime.fromtimestamp(learner.clock(), UTC))
    edit = Edit(items=export.items, dry_run=query.dry_run)
    return edit_catalog(learner, name, edit, format=export.format, skipped=export.skipped, notes=export.notes)
