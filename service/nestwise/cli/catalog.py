"""`nestwise catalog import`."""

import json
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote, urlsplit

import typer
from typer import Argument, Option

from nestwise.cli.serve import Database
from nestwise.core.errors import InvalidInput, NestwiseError, TooLarge
from nestwise.core.hosts import is_loopback
from nestwise.core.limits import MAX_CATALOG_BYTES

_MOST_LISTED = 20

app = typer.Typer(no_args_is_help=True, help="Work with catalogs.")


@app.command("import")
def import_(
    file: Annotated[Path, Argument(help="A product export: CSV, TSV or xlsx.")],
    catalog: Annotated[str, Option(help="The catalog to create or replace.")] = "default",
    url: Annotated[
        str | None, Option(help="Send it to this service, with NESTWISE_ADMIN_KEY, and not to a database.")
    ] = None,
    db: Database = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Report, and change nothing.")] = False,
    column: Annotated[
        list[str] | None, Option(metavar="FIELD=HEADER", help="Map a column by hand. May be repeated.")
    ] = None,
    encoding: Annotated[str | None, Option(help="The file's encoding, such as cp1251.")] = None,
    decimal: Annotated[str | None, Option(help='The decimal mark: "." or ",".')] = None,
    sheet: Annotated[str | None, Option(help="The sheet of an xlsx file.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the whole report as JSON.")] = False,
) -> None:
    """Read a product export into a catalog. It is safe while the service runs."""
    if url and db:
        raise InvalidInput("give --url or --db, not both")
    with file.open("rb") as source:
        data = source.read(MAX_CATALOG_BYTES + 1)
    if len(data) > MAX_CATALOG_BYTES:
        raise TooLarge(f"{file} is larger than the limit of {MAX_CATALOG_BYTES // 2**20} MiB")
    given = {"dry_run": dry_run, "column": column, "encoding": encoding, "decimal": decimal, "sheet": sheet}
    query = {name: value for name, value in given.items() if value}
    where, report = _send(url, catalog, data, query) if url else _store(db, catalog, data, query)
    print(json.dumps(report, indent=2) if as_json else _describe(report, where))


def _send(url: str, catalog: str, data: bytes, query: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    import httpx

    from nestwise.config import load_config

    key = load_config().admin_key.get_secret_value().split(",")[0].strip()
    try:
        reply = httpx.put(
            f"{url.rstrip('/')}/catalogs/{quote(catalog, safe='')}",
            content=data,
            params=query,
            headers={"Content-Type": "application/octet-stream"}
            | ({"Authorization": f"Bearer {key}"} if key else {}),
            timeout=httpx.Timeout(300, connect=5),
            trust_env=not is_loopback(urlsplit(url).hostname or ""),
        )
        answer = reply.json()
        if reply.is_success:
            return url, answer
        refusal = InvalidInput if reply.status_code in (413, 422) else NestwiseError
        raise refusal(answer["error"]["message"])
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise NestwiseError(f"cannot reach the service at {url}: {error}") from None
    except (ValueError, KeyError, TypeError):
        raise NestwiseError(f"{url} does not answer like a Nestwise service") from None


def _store(db: str | None, catalog: str, data: bytes, query: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    from nestwise.api.imports import CatalogPath, ImportQuery, import_file
    from nestwise.api.validation import validated
    from nestwise.config import load_config
    from nestwise.engine.learning.learner import Learner
    from nestwise.store import database
    from nestwise.store.migrate import migrate

    name, options = validated(CatalogPath, {"name": catalog}).name, validated(ImportQuery, query)
    target = database.Database(load_config(db=db).db)
    places = [target]
    with tempfile.TemporaryDirectory() as folder:
        if target.file and not target.file.exists():
            # Rehearse elsewhere: neither a dry run nor a refused file should leave a new database behind.
            rehearsal = database.Database(f"sqlite:///{folder}/rehearsal.db")
            places = [rehearsal] if options.dry_run else [rehearsal, target]
        for place in places:
            with closing(place):
                migrate(place)
                answer = import_file(Learner(place, time.time), name, data, options)
    return str(target), json.loads(answer.body)


def _describe(report: dict[str, Any], where: str) -> str:
    verb = (
        ("Would create" if report["created"] else "Would update")
        if report["dry_run"]
        else ("Created" if report["created"] else "Updated")
    )
    lines = [
        f"{verb} catalog {report['catalog']!r} in {where}",
        f"Format: {report['format']}",
        f"Items: {report['items']} ({report['added']} added, {report['changed']} changed, "
        f"{report['removed']} removed; {report['out_of_stock']} out of stock)",
    ]
    sections = {
        "Nests": [f"{nest}: {count}" for nest, count in report["nests"].items()],
        "Skipped": [f"row {skipped['row']}: {skipped['reason']}" for skipped in report["skipped"]],
        "Aliases that several items share": [
            f"{alias}: {', '.join(ids)}" for alias, ids in report["shared_aliases"].items()
        ],
        "Notes": report["notes"],
    }
    for title, entries in sections.items():
        if entries:
            lines += [f"{title}:", *(f"  {entry}" for entry in entries[:_MOST_LISTED])]
        if len(entries) > _MOST_LISTED:
            lines.append(f"  … and {len(entries) - _MOST_LISTED} more (--json lists them all)")
    # A file's text must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
