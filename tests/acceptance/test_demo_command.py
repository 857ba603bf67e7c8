import os
import signal
import socket

import httpx
import pytest

from nestwise.launch import local_service
from tests.support.demo import running_demo
from tests.support.shop import Shop, connect, eventually, ok

pytestmark = pytest.mark.slow


def test_it_outlives_a_person_s_edits_and_ctrl_c_leaves_nothing(tmp_path):
    own_database = tmp_path / "mine.db"
    with (
        running_demo(tmp_path, NESTWISE_DB=f"sqlite:///{own_database}", NESTWISE_ADMIN_KEY="mine") as demo,
        connect(demo.url) as http,
    ):
        shop = Shop(http, "default")
        ok(shop.patch({"id": "JKT-107", "in_stock": False}, {"id": "new", "nest": "Maps", "price": 9}))
        ok(shop.configure(max_per_nest=3))
        before = shop.stats()["decisions"]
        eventually(lambda: shop.stats()["decisions"] > before + 500)
        shop.stocked()  # the person's own products
        demo.said("The sample shop has been removed")
        assert http.get("/").is_success

        os.killpg(demo.process.pid, signal.SIGINT)
        assert demo.process.wait(timeout=60) == 0
        with pytest.raises(httpx.TransportError):
            http.get("/healthz")
    assert "Traceback" not in demo.log.read_text()
    assert list((tmp_path / "home").iterdir()) == []
    assert not own_database.exists()


def test_with_a_url_it_keeps_to_a_catalog_of_its_own_and_removes_it(tmp_path):
    variables = {"NESTWISE_ADMIN_KEY": "admin", "NESTWISE_DEMO_REPORT": str(tmp_path / "regret.json")}
    with (
        local_service(env=variables) as service,
        connect(service.url, headers={"Authorization": "Bearer admin"}) as http,
    ):
        real = Shop(http, "default").stocked()
        before = real.stats(), ok(http.get(real.path))
        with running_demo(tmp_path, "--url", service.url, **variables) as demo:
            catalog = demo.said(r"catalog=(simulation-\w+)")[1]
            eventually(lambda: Shop(http, catalog).stats()["purchases"])
            assert ok(http.get("/static/setup.json"))["demo"]["catalog"] == catalog
            demo.process.terminate()
            assert demo.process.wait(timeout=60) == 0
        assert [listed["name"] for listed in ok(http.get("/catalogs"))["catalogs"]] == ["default"]
        assert (real.stats(), ok(http.get(real.path))) == before
        assert ok(http.get("/static/setup.json"))["demo"] is None


def test_a_bounded_run_ends_by_itself_with_less_regret_than_the_baseline(tmp_path, sqlite_service):
    with running_demo(tmp_path, "--url", sqlite_service.url, "--customers", "1500") as demo:
        assert demo.process.wait(timeout=120) == 0
    output = demo.log.read_text()
    customers, *_, lost, _, lost_by_best_sellers = output.splitlines()[-1].replace("%", "").split()
    assert customers == "1,500"
    assert 0 < float(lost) < float(lost_by_best_sellers)
    assert "figures are simulated" in output


def test_a_port_that_was_asked_for_and_is_taken_is_an_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with running_demo(tmp_path, "--port", str(port)) as demo:
            assert demo.process.wait(timeout=120) == 1
    assert f"cannot listen on 127.0.0.1:{port}" in demo.log.read_text()
    assert "Traceback" not in demo.log.read_text()
