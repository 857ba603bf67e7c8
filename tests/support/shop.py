"""A catalog of its own on a running service, through plain HTTP."""

import time
import uuid

import httpx
from prometheus_client.parser import text_string_to_metric_families

ITEMS = [
    {"id": "boots", "nest": "Shoes", "price": 120, "aliases": ["boots-40", "boots-41"]},
    {"id": "clogs", "nest": "Shoes", "price": 45},
    {"id": "7", "nest": "Shoes", "price": 0},
    {"id": "cap", "nest": "Hats", "price": 20},
    {"id": "fez", "nest": "Hats", "price": 30, "in_stock": False},
]


def connect(url, **options):
    return httpx.Client(base_url=url, timeout=60, trust_env=False, verify=False, **options)


def eventually(condition, seconds=45):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


def ok(reply):
    assert reply.is_success, reply.text
    return reply.json()


def refusal(reply, status, code):
    """The message of an error that has the one shape."""
    assert reply.status_code == status, reply.text
    (error,) = reply.json().values()
    assert reply.json() == {"error": {"code": code, "message": error["message"]}}
    return error["message"]


def shown(assortment):
    return {nest["nest"]: nest["items"] for nest in assortment["nests"]}


def metric(http, name, **labels):
    return sum(
        sample.value
        for family in text_string_to_metric_families(http.get("/metrics").text)
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


class Shop:
    def __init__(self, http, name=None):
        self.http, self.name = http, name or f"test-{uuid.uuid4().hex}"
        self.path = f"/catalogs/{self.name}"

    def put(self, items=ITEMS, **settings):
        return self.http.put(self.path, json={"items": items, "settings": {"policy": "show-all", **settings}})

    def stocked(self, items=ITEMS, **settings):
        ok(self.put(items, **settings))
        return self

    def patch(self, *items):
        return self.http.patch(f"{self.path}/items", json={"items": items})

    def configure(self, **settings):
        return self.http.patch(f"{self.path}/settings", json=settings)

    def ask(self, **query):
        return self.http.get("/assortment", params={"catalog": self.name, **query})

    def visit(self, **query):
        return ok(self.ask(**query))["decision_id"]

    def offers(self, count):
        return ok(self.http.post("/assortments", json={"catalog": self.name, "count": count}))["offers"]

    def report(self, decision_id, **fields):
        return self.http.post("/purchase", json={"catalog": self.name, "decision_id": decision_id, **fields})

    def status(self, decision_id, **fields):
        return ok(self.report(decision_id, **fields))["status"]

    def report_many(self, events):
        return ok(self.http.post("/purchases", json={"catalog": self.name, "events": events}))["results"]

    def orders(self, *orders, **batch):
        return ok(self.http.post("/orders", json={"catalog": self.name, "orders": orders, **batch}))[
            "results"
        ]

    def ask_ranking(self, headers=None, **query):
        return self.http.get("/ranking", params={"catalog": self.name, **query}, headers=headers)

    def ranking(self, collection=None, **query):
        return ok(self.ask_ranking(collection=collection, **query))["items"]

    def rank(self, *items, **body):
        return ok(self.http.post("/ranking", json={"catalog": self.name, "items": items, **body}))["items"]

    def put_rules(self, *rules, **request):
        return self.http.put(f"{self.path}/rules", json={"rules": rules}, **request)

    def sell(self, *choices):
        """A visit for each choice, in order."""
        ids = [self.visit() for _ in choices]
        self.report_many([{"decision_id": d, "item_id": item} for d, item in zip(ids, choices, strict=True)])
        return ids

    def stats(self):
        return ok(self.http.get(f"{self.path}/stats"))

    def learned(self):
        ok(self.http.post(f"{self.path}/refresh"))
        return self.stats()

    def sets(self, nest):
        return next(entry["sets"] for entry in self.learned()["nests"] if entry["nest"] == nest)
