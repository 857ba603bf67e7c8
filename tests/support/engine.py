"""The engine on a real database, without HTTP and with a clock that the test moves."""

import uuid

import orjson

from nestwise.core.catalog import Item
from nestwise.engine.editing.edits import Edit
from nestwise.engine.learning.learner import Learner
from nestwise.engine.learning.upkeep import Upkeep
from nestwise.engine.reporting.stats import catalog_stats
from nestwise.engine.serving.admission import Line, Report
from nestwise.engine.serving.recorder import Issue, Record, Recorder
from tests.support.recount import assert_matches_log

ITEMS = [
    Item("a", "first", 10.0, aliases=("a-small",)),
    Item("b", "first", 4.0),
    Item("c", "second", 7.0),
    Item("gone", "second", 9.0, in_stock=False),
]
WINDOW = 100


class Engine:
    def __init__(self, database, db_url, items=ITEMS, **settings):
        self.database, self.db_url = database, db_url
        self.name, self.now = uuid.uuid4().hex, 1_800_000_000.0
        self.restart()
        self.edit(
            items=items, settings={"policy": "show-all", "window_seconds": WINDOW, "seed": 1, **settings}
        )

    def restart(self):
        self.recorder = Recorder(self.database, lambda: self.now)
        self.learner = Learner(self.database, lambda: self.now)

    def edit(self, **changes):
        return self.learner.edit(self.name, Edit(**changes))

    def assortments(self, count):
        return self.recorder.commit([Issue(self.name, count)])[0]

    def issue(self, count):
        return sorted(i for assortment in self.assortments(count) for i in assortment.decision_ids)

    def offer(self):
        (preview,) = self.assortments(0)
        return preview.epoch, {nest["nest"]: nest["items"] for nest in orjson.loads(preview.nests_json)}

    def record(self, reports):
        return self.recorder.commit([Record(self.name, reports)])[0]

    def buy(self, decision_id, *names, **fields):
        return self.record([Report(decision_id, [Line(name) for name in names], **fields)])[0].status

    def sell(self, *choices):
        ids = self.issue(len(choices))
        self.record([Report(d, [Line(c)] if c else []) for d, c in zip(ids, choices, strict=True)])
        return ids

    def keep_up(self, retention_days=0):
        upkeep = Upkeep(self.learner, retention_days)
        while upkeep.run_round():
            pass

    def stats(self):
        return catalog_stats(self.learner, self.name)

    def learned(self):
        self.learner.refresh(self.name)
        return self.stats()

    def checked(self):
        stats = self.learned()
        assert_matches_log(stats, self.db_url, self.now)
        return stats

    def evidence(self, nest):
        self.learned()
        with self.database.read() as connection:
            return self.learner.state(connection, self.name).statistics.evidence.nests[nest]
