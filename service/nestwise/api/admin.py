"""The admin's routes."""

from collections.abc import AsyncIterator, Awaitable
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from nestwise.api import admin_answers as answers
from nestwise.api import admin_tasks as tasks
from nestwise.api import catalog_schemas as schemas
from nestwise.api.bodies import catalog_bodies
from nestwise.api.openapi import content, documented
from nestwise.api.validation import CatalogName
from nestwise.engine.background import BackgroundProcess
from nestwise.engine.reporting import export
from nestwise.engine.service import Service

Name = Annotated[CatalogName, Path(examples=["default"])]

_LARGE_BODY = 2**19
_FILE_TYPES = ("text/csv", "text/tab-separated-values", "application/octet-stream")
_EXPORT_TYPES = {"csv": "text/csv", "jsonl": "application/x-ndjson"}


def add_admin_routes(router: APIRouter, service: Service) -> None:
    learning = service.learning

    def process_for(body: bytes) -> BackgroundProcess:
        return service.files if len(body) > _LARGE_BODY else learning

    @router.get("/catalogs", tags=["admin"], **documented(answers.CatalogsAnswer, errors=(401, 403, 503)))
    async def list_catalogs() -> Response:
        return await _respond(learning.run(tasks.list_catalogs))

    created = {201: {"description": "Created.", "content": content(answers.ImportAnswer)}}

    @router.put(
        "/catalogs/{name}",
        tags=["admin"],
        **documented(answers.ImportAnswer, body=schemas.CatalogBody, more=created, file_types=_FILE_TYPES),
    )
    async def put_catalog(
        name: Name, query: Annotated[schemas.ImportQuery, Query()], request: Request
    ) -> Response:
        """Create a catalog or replace its items, from JSON or from a product export."""
        media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        task = tasks.put_catalog if media_type.endswith(("/json", "+json")) else tasks.import_file
        async with catalog_bodies.hold(request) as body:
            return await _respond(process_for(body).run(task, name, body, query))

    @router.get("/catalogs/{name}", tags=["admin"], **documented(schemas.CatalogBody))
    async def get_catalog(name: Name) -> Response:
        return await _respond(learning.run(tasks.get_catalog, name))

    @router.delete("/catalogs/{name}", tags=["admin"], status_code=204, **documented())
    async def delete_catalog(name: Name) -> Response:
        """Remove a catalog, with its log and all that was learned."""
        return await _respond(learning.run(tasks.delete_catalog, name))

    @router.patch(
        "/catalogs/{name}/items", tags=["admin"], **documented(answers.EditAnswer, body=schemas.ItemsPatch)
    )
    async def patch_items(name: Name, request: Request) -> Response:
        """Change or add single items. Every assortment after the answer honours the change."""
        async with catalog_bodies.hold(request) as body:
            return await _respond(process_for(body).run(tasks.patch_items, name, body))

    @router.patch(
        "/catalogs/{name}/settings",
        tags=["admin"],
        **documented(answers.EditAnswer, body=schemas.SettingsBody),
    )
    async def patch_settings(name: Name, request: Request) -> Response:
        async with catalog_bodies.hold(request) as body:
            return await _respond(learning.run(tasks.patch_settings, name, body))

    @router.post("/catalogs/{name}/refresh", tags=["admin"], **documented(answers.RefreshAnswer))
    async def refresh(name: Name) -> Response:
        """Learn all that can be settled now. The next assortment reflects it."""
        return await _respond(learning.run(tasks.refresh, name))

    @router.get("/catalogs/{name}/stats", tags=["admin"], **documented(answers.StatsAnswer))
    async def get_stats(name: Name, query: Annotated[schemas.StatsQuery, Query()]) -> Response:
        return await _respond(learning.run(tasks.get_stats, name, query))

    @router.get("/catalogs/{name}/history", tags=["admin"], **documented(answers.HistoryAnswer))
    async def get_history(name: Name, query: Annotated[schemas.HistoryQuery, Query()]) -> Response:
        """Settled visits, buyers and revenue over time, by group."""
        return await _respond(learning.run(tasks.get_history, name, query))

    streamed = {
        200: {"description": "A row per decision.", "content": {kind: {} for kind in _EXPORT_TYPES.values()}}
    }

    @router.get(
        "/catalogs/{name}/export",
        tags=["admin"],
        response_class=StreamingResponse,
        **documented(more=streamed),
    )
    async def export_decisions(name: Name, query: Annotated[schemas.ExportQuery, Query()]) -> Response:
        """Every decision still in the log, with its outcome."""
        header, start = await learning.run(export.begin, name, query.format, query.nests)

        async def pages(cursor: export.Cursor) -> AsyncIterator[bytes]:
            yield header
            while cursor.after < cursor.through:
                page, cursor = await learning.run(export.next_page, cursor)
                yield page

        download = {"Content-Disposition": f'attachment; filename="decisions.{query.format}"'}
        return StreamingResponse(pages(start), media_type=_EXPORT_TYPES[query.format], headers=download)


async def _respond(task: Awaitable[tasks.Answer]) -> Response:
    body, status = await task
    return Response(body, status, {"Cache-Control": "no-store"}, "application/json" if body else None)
