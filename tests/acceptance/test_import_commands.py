import json
import socket

import pytest

from tests.support.commands import assert_mistake
from tests.support.shop import Shop, connect, ok, shown


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("catalog import missing.csv", "missing.csv"),
        ("catalog import products.csv --column price", "FIELD=HEADER"),
        ("catalog import products.csv --column price=Preis", "Preis"),
    ],
)
def test_everyday_mistakes_get_a_message(nestwise, tmp_path, arguments, named):
    assert_mistake(nestwise(*arguments.split()), named)
    assert not (tmp_path / "nestwise.db").exists()


def test_a_server_that_is_down(nestwise):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert_mistake(nestwise("catalog", "import", "products.csv", "--url", url), url)


def test_a_file_is_imported_into_the_local_database(nestwise, tmp_path):
    assert "Would create" in nestwise("catalog", "import", "products.csv", "--dry-run").stdout
    assert not (tmp_path / "nestwise.db").exists()
    assert "Tea: 2" in nestwise("catalog", "import", "products.csv").stdout
    assert json.loads(nestwise("catalog", "import", "products.csv", "--json").stdout)["created"] is False


@pytest.mark.parametrize("flag", ["--url", "--db"])
def test_a_file_is_imported_while_the_service_runs(nestwise, service, flag):
    with connect(service.url) as http:
        shop = Shop(http).stocked()
        target = service.url if flag == "--url" else service.db_url
        assert (
            nestwise("catalog", "import", "products.csv", "--catalog", shop.name, flag, target).returncode
            == 0
        )
        assert shown(ok(shop.ask())) == {"Tea": ["007", "008"]}
