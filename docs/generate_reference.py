"""Writes the tables of routes, settings and flags into reference.md, between its marks."""

import asyncio
import json
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import httpx
from typer.main import get_command

from nestwise import cli
from nestwise.api.admin.catalog_schemas import SettingsBody
from nestwise.api.app import create_app
from nestwise.api.http.guard import READ_KEY_PATHS
from nestwise.config import ServeConfig

PAGE = Path(__file__).with_name("reference.md")


def table(headings: str, rows: Iterable[Iterable[str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(" ".join(cell.replace("|", r"\|").split()) for cell in cells) + " |"

    columns = headings.split(", ")
    return "\n".join([line(columns), "|---" * len(columns) + "|", *map(line, rows)])


async def api_document() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        app = create_app(ServeConfig(db=f"sqlite:///{folder}/unused.db"))
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as http:
            return (await http.get("/openapi.json")).json()


def routes() -> str:
    paths: dict[str, list[str]] = {"read": [], "storefront": [], "admin": [], "none": []}
    for path, operations in asyncio.run(api_document())["paths"].items():
        (key,) = {key_for(path, route) for route in operations.values()}
        paths[key].append(f"`{path}` ({', '.join(operations).upper()})")
    return table("key, routes", ((key, ", ".join(listed)) for key, listed in paths.items()))


def key_for(path: str, route: Any) -> str:
    if "storefront" in route["tags"]:
        return "read" if path in READ_KEY_PATHS else "storefront"
    return "admin" if route.get("security") else "none"


def settings() -> str:
    fields = SettingsBody.model_fields.items()
    rows = (
        (f"`{name}`", f"`{json.dumps(field.default)}`", field.description or "") for name, field in fields
    )
    return table("setting, default, meaning", rows)


def commands(group: Any, path: str) -> Iterator[tuple[str, str]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{path} {name}")
        else:
            yield f"`{path} {name}`", command.help.partition("\n\n")[0]


def flags(command: Any) -> Iterator[tuple[str, str, str]]:
    for option in command.params:
        if not getattr(option, "hidden", False):
            default = option.show_default if isinstance(option.show_default, str) else option.default
            shown = "" if default is None or default is False else str(default)
            yield f"`{option.opts[0]}`", shown, option.help.replace("\\[", "[")


def generated(page: str) -> str:
    program: Any = get_command(cli.app)
    parts = {
        "routes": routes(),
        "settings": settings(),
        "commands": table("command, what it does", commands(program, "nestwise")),
        "serve": table("flag, default, meaning", flags(program.commands["serve"])),
    }
    marked = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return marked.sub(lambda found: f"{found[1]}{parts[found[2]]}\n{found[3]}", page)


if __name__ == "__main__":
    PAGE.write_text(generated(PAGE.read_text()))
