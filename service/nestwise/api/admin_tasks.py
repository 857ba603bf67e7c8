"""The admin routes' work. It runs in a background process, from the raw body to the encoded answer."""

import logging
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any, NamedTuple

import orjson

from nestwise.api.catalog_schemas import (
    CatalogBody,
    HistoryQuery,
    ImportQuery,
    ItemsPatch,
    SettingsBody,
    StatsQuery,
)
from nestwise.api.validation import validated
from nestwise.core.errors import InvalidInput, UnknownCatalog
from nestwise.engine.editing.edits import Edit
from nestwise.engine.learning.learner import Learner
from nestwise.engine.reporting import stats
from nestwise.engine.times import iso_time
from nestwise.importers import read_export
from nestwise.store import catalogs

_log = logging.getLogger(__name__)


class Answer(NamedTuple):
    body: bytes
    status: int = 200


def _json(value: Any) -> Answer:
    return Answer(orjson.dumps(value))


def _edit(learner: Learner, name: str, edit: Edit, **report: Any) -> Answer:
    summary = learner.edit(name, edit)
    if not edit.dry_run:
        counts = {"added": summary.added, "changed": summary.changed, "removed": summary.removed}
        _log.info("catalog_edited", extra={"catalog": name, **counts, "settings": edit.settings})
    return Answer(orjson.dumps(vars(summary) | report), 201 if summary.created and not edit.dry_run else 200)


def put_catalog(learner: Learner, name: str, body: bytes, query: ImportQuery) -> Answer:
    catalog = validated(CatalogBody, body)
    new_items = None if catalog.items is None else [item.item() for item in catalog.items]
    edit = Edit(new_items, settings=catalog.settings.given(), dry_run=query.dry_run)
    try:
        return _edit(learner, name, edit, format="json", skipped=[], notes=[])
    except UnknownCatalog:
        raise InvalidInput("items: a new catalog needs some") from None


def import_file(learner: Learner, name: str, body: bytes, query: ImportQuery) -> Answer:
    export = read_export(body, query.options(), datetime.fromtimestamp(learner.clock(), UTC))
    edit = Edit(export.items, dry_run=query.dry_run)
    return _edit(learner, name, edit, format=export.format, skipped=export.skipped, notes=export.notes)


def patch_items(learner: Learner, name: str, body: bytes) -> Answer:
    return _edit(learner, name, Edit(patches=[item.given() for item in validated(ItemsPatch, body).items]))


def patch_settings(learner: Learner, name: str, body: bytes) -> Answer:
    return _edit(learner, name, Edit(settings=validated(SettingsBody, body).given()))


def delete_catalog(learner: Learner, name: str) -> Answer:
    learner.delete(name)
    _log.info("catalog_deleted", extra={"catalog": name})
    return Answer(b"", 204)


def get_catalog(learner: Learner, name: str) -> Answer:
    with learner.database.read() as connection:
        state = learner.state(connection, name)
    return _json({"items": state.items, "settings": state.catalog.settings})


def list_catalogs(learner: Learner) -> Answer:
    with learner.database.read() as connection:
        every = catalogs.every(connection)
    listed = [
        {
            "name": catalog.name,
            "created_at": iso_time(catalog.created_at),
            "items": catalog.size,
            "decisions": catalog.totals.decisions,
            "settings": asdict(catalog.settings),
        }
        for catalog in every
    ]
    return _json({"catalogs": listed})


def refresh(learner: Learner, name: str) -> Answer:
    progress = learner.refresh(name).progress
    return _json(
        {"settled": progress.settled, "epochs": progress.epochs, "policy_error": progress.policy_error}
    )


def get_stats(learner: Learner, name: str, query: StatsQuery) -> Answer:
    return _json(stats.catalog_stats(learner, name, detail=query.detail, nest=query.nest))


def get_history(learner: Learner, name: str, query: HistoryQuery) -> Answer:
    return _json(stats.catalog_history(learner, name, query.span))
