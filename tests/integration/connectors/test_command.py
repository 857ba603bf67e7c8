"""`nestwise sync` as a user runs it."""

import subprocess
import sys
import threading

import psutil
import pytest
from typer.testing import CliRunner

from nestwise.cli import app
from nestwise.connectors.credentials import credential
from nestwise.core.errors import InvalidInput


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("woocommerce --every 15", "such as 15m"),
        ("woocommerce --every 0m", "from 1s to 7d"),
        ("woocommerce --restore --apply", "--restore goes without"),
        ("woocommerce --collection Sale", "for Shopify"),
        ("woocommerce --db sqlite:///x --url http://127.0.0.1:1", "not both"),
        ("woocommerce", "set NESTWISE_WOOCOMMERCE_KEY and NESTWISE_WOOCOMMERCE_SECRET"),
        ("shopify", "set NESTWISE_SHOPIFY_CLIENT_ID"),
        ("woocommerce --shop https://ck_1:cs_2@127.0.0.1", "must not hold credentials"),
        ("woocommerce --shop ftp://127.0.0.1", "not a web address"),
    ],
)
def test_a_mistake_in_the_command_is_named(arguments, message):
    error = CliRunner().invoke(app, ["sync", "--shop", "http://127.0.0.1:1", *arguments.split()]).exception
    assert isinstance(error, InvalidInput) and message in str(error) and "cs_2" not in str(error)


def test_a_restore_in_the_wrong_folder_fails_and_creates_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    error = (
        CliRunner().invoke(app, ["sync", "shopify", "--shop", "http://127.0.0.1:1", "--restore"]).exception
    )
    assert isinstance(error, InvalidInput) and f"no database at {tmp_path}" in str(error)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_credential_may_be_in_a_file(tmp_path, monkeypatch, encoding):
    file = tmp_path / "secret"
    monkeypatch.setenv("SECRET_FILE", str(file))
    with pytest.raises(InvalidInput, match="cannot read the file that SECRET_FILE names"):
        credential("SECRET")
    file.write_text("cs_hush\r\n", encoding)
    assert credential("SECRET") == "cs_hush"
    file.write_text("Consumer secret: cs_hush", encoding)
    with pytest.raises(InvalidInput, match="the credential alone") as refusal:
        credential("SECRET")
    assert "cs_hush" not in str(refusal.value)


@pytest.mark.slow
def test_a_sync_on_a_database_survives_being_killed_in_a_write(woocommerce, tmp_path):
    products = [woocommerce.add_product(f"Mug {number:03}", 10 + number) for number in range(120)]
    woocommerce.add_order((products[-1], 1), at=woocommerce.ago(hours=1))
    own = woocommerce.own_order()
    command = [sys.executable, "-m", "nestwise", "sync", "woocommerce", "--shop", woocommerce.url]

    def start(*flags):
        return subprocess.Popen(
            [*command, *flags], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    writing, killed = threading.Event(), threading.Event()
    woocommerce.on(woocommerce.WRITE, lambda _: (writing.set(), killed.wait(110)), skip=1)
    with start("--apply") as process:
        try:
            assert writing.wait(90)
            with start("--restore") as second:
                assert "another sync" in second.communicate()[0] and second.returncode == 1
            helpers = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()
            killed.set()
    assert helpers and eventually_gone(helpers)

    with start("--apply", "--every", "15m") as process:
        try:
            summary = next(line for line in process.stdout if woocommerce.url in line)
        finally:
            process.terminate()
    assert "products 120; new orders 0; moved" in summary and process.returncode == 0
    assert woocommerce.page()[:48] == products[:-49:-1]
    with start("--restore") as process:
        assert process.communicate()[0].endswith("The shop's own ranking is back.\n")
    assert woocommerce.own_order() == own
    assert not any(
        b"cs_hush" in file.read_bytes() for file in tmp_path.glob("nestwise.db*") if file.is_file()
    )


def eventually_gone(processes):
    """An orphan that has ended stays a zombie where nothing adopts it."""
    for _ in range(300):
        processes = psutil.wait_procs(processes, 0.1)[1]
        if all(process.status() == psutil.STATUS_ZOMBIE for process in processes):
            return True
    return False
