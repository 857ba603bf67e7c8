import pytest

from nestwise.launch import local_service
from tests.support.crowd import crowd_at
from tests.support.shop import Shop, connect, metric, ok, shown

pytestmark = pytest.mark.slow


def test_any_replica_answers_any_request(db_url):
    with local_service(db_url) as one, local_service(db_url) as other:
        with crowd_at(one.url, other.url) as crowd:
            crowd.wait_for_more(300)
        crowd.verify(other.url, db_url)
        with connect(one.url) as here, connect(other.url) as there:
            shop = Shop(here).stocked()
            twin = Shop(there, shop.name)
            twin.visit(decision_id="earlier")
            ok(shop.patch({"id": "cap", "in_stock": False}))
            assert shown(ok(twin.ask(preview=True)))["Hats"] == []
            assert shown(ok(twin.ask(decision_id="earlier")))["Hats"] == []
            assert shop.status("earlier", item_id=None) == "recorded"
            shop.learned()
            assert ok(twin.ask())["epoch"] == 2


def test_workers_share_one_database_and_one_set_of_metrics(db_url):
    with local_service(db_url, workers=2) as service:
        with crowd_at(service.url) as crowd:
            crowd.wait_for_more(200)
        crowd.verify(service.url, db_url)
        for _ in range(6):  # new connections land on either worker
            with connect(service.url) as http:
                assert metric(http, "nestwise_events_total", status="recorded") == len(crowd.acknowledged)
        service.process.terminate()
        assert service.process.wait(60) == 0
