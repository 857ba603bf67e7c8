import csv

import numpy as np
import pytest

from nestwise.experiment.lift_coverage import CoverageCount, LiftCoverage
from nestwise.experiment.lift_shops import TimeShop, VisitShop


@pytest.mark.parametrize(
    "shop",
    [
        VisitShop(name="no difference", shares=(0.03,), skew=1.5, daily_visits=10_000),
        VisitShop(name="a gain, and a changed share", lift=0.2, shares=(0.5, 0.05), daily_visits=5000),
        TimeShop(name="no difference by time", shares=(0.2,)),
        TimeShop(name="a gain by time", lift=0.3, shares=(0.5, 0.2), daily_visits=5000),
    ],
    ids=lambda shop: shop.name,
)
def test_many_looks_keep_the_coverage(shop):
    coverage = CoverageCount(shop, runs=100, days=56).measure()
    assert coverage.never_missed >= 0.95
    assert coverage.half_width < 1
    assert coverage.gain_ever > 0.5 if shop.lift else coverage.gain_ever <= 0.025


@pytest.mark.parametrize(
    ("module", "shop"), [("by_visit", VisitShop(name="", shares=(0.5,))), ("by_time", TimeShop(name=""))]
)
def test_the_same_check_fails_an_interval_meant_for_one_look(module, shop, monkeypatch):
    monkeypatch.setattr(f"nestwise.core.lift.{module}.boundary", lambda counts, mixture: np.array(1.96))
    assert CoverageCount(shop, runs=100, days=56).measure().never_missed < 0.9


def test_the_cap_keeps_a_shown_gain_through_a_mistaken_order():
    capped, bare = (
        CoverageCount(VisitShop(name="", lift=0.37, mistake=1000, capping=capping), 100, 182).measure()
        for capping in (True, False)
    )
    assert capped.gain_at_end > 0.9
    assert bare.gain_at_end < 0.2
    assert capped.orders_capped < 0.001


def test_the_study_writes_a_row_for_each_shop(tmp_path):
    study = LiftCoverage(tmp_path / "lift", seed=0, runs=1)
    report = study.report({task: task() for task in study.tasks})
    with (tmp_path / "lift.csv").open() as file:
        names = [row["shop"] for row in csv.DictReader(file)]
    assert names == [task.shop.name for task in study.tasks]
    assert all(name in report for name in names)
