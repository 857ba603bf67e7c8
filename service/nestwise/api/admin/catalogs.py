"""The admin's routes for a catalog, its items and its figures."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from nestwise.api.admin import answers, tasks
from nestwise.api.admin import catalog_schemas as schemas
from nestwise.api.admin.item_schemas import ItemsPatch
from nestwise.api.http.answers import private_answer
from nestwise.api.http.bodies import catalog_bodies, event_bodies
from nestwise.api.http.openapi import documented
from nestwise.api.http.validation import CatalogName, Id, validated
from nestwise.engine.editing.edits import Edit
from nestwise.engine.reporting import export
from nestwise.engine.service import Service

Name = Annotated[CatalogName, Path(examples=["default"])]

_SMALL_BODY, _LARGE_BODY = 2**16, 2**19  # the first is read on the event loop, the second apart from learning
_EXPORT_TYPES = {"csv": "text/csv", "jsonl": "application/x-ndjson"}


async def respond(request: Request, answer: tasks.Answer) -> Response:
    return await private_answer(request, answer.body, answer.status)


def add_admin_routes(router: APIRouter, service: Service) -> None:
    run = service.background.run

    async def changed(request: Request, name: str, answer: tasks.Answer) -> Response:
        await service.published.after_change(name)
        return await respond(request, answer)

    async def change_items(name: str, edit: Edit) -> tasks.Answer:
        return tasks.edit_answer(await service.change_items(name, edit), edit)

    @router.get("/catalogs", tags=["admin"], **documented(answers.CatalogsAnswer, errors=(401, 403, 503)))
    async def list_catalogs(request: Request) -> Response:
        """Each catalog's name, size and settings."""
        return await respond(request, await run("/catalogs", tasks.list_catalogs))

    @router.get("/catalogs/{name}", tags=["admin"], **documented(schemas.CatalogBody))
    async def get_catalog(name: Name, request: Request) -> Response:
        """Its items and settings, in the shape that PUT takes."""
        return await respond(request, await run(name, tasks.get_catalog, name))

    @router.delete("/catalogs/{name}", tags=["admin"], status_code=204, **documented())
    async def delete_catalog(name: Name, request: Request) -> Response:
        """Remove a catalog, with its log and all that was learned."""
        return await changed(request, name, await run(name, tasks.delete_catalog, name))

    @router.patch("/catalogs/{name}/items", tags=["admin"], **documented(answers.EditAnswer, body=ItemsPatch))
    async def patch_items(name: Name, request: Request) -> Response:
        """Change, add or remove single items, or change variants. Every later answer honours the change."""
        async with catalog_bodies.hold(request) as body:
            if len(body) <= _SMALL_BODY:
                answer = await change_items(name, validated(ItemsPatch, body).edit())
            else:
                run_patch = service.run_upload if len(body) > _LARGE_BODY else run
                answer = await run_patch(name, tasks.patch_items, name, body)
        return await changed(request, name, answer)

    @router.delete("/catalogs/{name}/items/{id:path}", tags=["admin"], status_code=204, **documented())
    async def delete_item(name: Name, item_id: Annotated[Id, Path(alias="id")], request: Request) -> Response:
        """Remove one item. Open visits can still buy it."""
        await change_items(name, Edit(removals=[item_id], removals_must_exist=True))
        return await changed(request, name, tasks.Answer(b"", 204))

    @router.patch(
        "/catalogs/{name}/settings",
        tags=["admin"],
        **documented(answers.EditAnswer, body=schemas.SettingsBody),
    )
    async def patch_settings(name: Name, request: Request) -> Response:
        """Change settings."""
        async with event_bodies.hold(request) as body:
            return await changed(request, name, await run(name, tasks.patch_settings, name, body))

    @router.post("/catalogs/{name}/refresh", tags=["admin"], **documented(answers.RefreshAnswer))
    async def refresh(name: Name, request: Request) -> Response:
        """Learn all that can be settled now. The next assortment reflects it."""
        return await changed(request, name, await run(name, tasks.refresh, name))

    @router.post("/catalogs/{name}/lift/restart", tags=["admin"], status_code=204, **documented())
    async def restart_lift(name: Name, request: Request) -> Response:
        """Start measuring the gain afresh. What was learned stays."""
        return await changed(request, name, await run(name, tasks.restart_lift, name))

    @router.get("/catalogs/{name}/stats", tags=["admin"], **documented(answers.StatsAnswer))
    async def get_stats(
        name: Name, query: Annotated[schemas.StatsQuery, Query()], request: Request
    ) -> Response:
        """Totals, the lift, and what has been learned of each nest."""
        return await respond(request, await run(name, tasks.get_stats, name, query))

    @router.get("/catalogs/{name}/history", tags=["admin"], **documented(answers.HistoryAnswer))
    async def get_history(
        name: Name, query: Annotated[schemas.HistoryQuery, Query()], request: Request
    ) -> Response:
        """Settled visits, orders and revenue over time, by group."""
        return await respond(request, await run(f"{name}/history", tasks.get_history, name, query))

    streamed = {
        200: {"description": "A row for each.", "content": {kind: {} for kind in _EXPORT_TYPES.values()}}
    }

    @router.get(
        "/catalogs/{name}/export",
        tags=["admin"],
        response_class=StreamingResponse,
        **documented(more=streamed),
    )
    async def export_decisions(name: Name, query: Annotated[schemas.ExportQuery, Query()]) -> Response:
        """Every decision still in the log, with its outcome; or every whole order, in its present state.

        A decision's `outcome` is `purchase`, `not_shown`, `no_purchase` or `open`. Its `revenue` is what the
        gain counts, while `lines` has late and unknown ones too. An order's `pages` are `policy`, `holdout`
        or the shop's `own`.
        """
        queue = f"{name}/export"
        header, start = await run(queue, export.begin, name, query.what, query.format, query.nests)

        async def pages(cursor: export.Cursor) -> AsyncIterator[bytes]:
            yield header
            while cursor.after < cursor.through:
                page, cursor = await run(queue, export.next_page, cursor)
                yield page

        download = {"Content-Disposition": f'attachment; filename="{query.what}.{query.format}"'}
        return StreamingResponse(pages(start), media_type=_EXPORT_TYPES[query.format], headers=download)
