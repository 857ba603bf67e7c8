"""`nestwise simulate`, as a user runs it."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import pytest

from nestwise import cli
from nestwise.launch import local_service
from tests.support.shop import connect

COMMAND = [sys.executable, "-m", "nestwise", "simulate"]
SMALL = ["--nests", "2", "--items", "5", "--customers", "100"]


@pytest.fixture
def simulate(monkeypatch, capsys):
    """Runs the command in this process, and gives its exit code, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["nestwise", "simulate", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_it_starts_a_service_learns_and_writes_its_results(tmp_path):
    arguments = ["--market", "davis", "--customers", "600", "--holdout", "0.1", "--max-regret", "60"]
    outputs = ["--json", "result.json", "--plot", "regret.png"]
    done = subprocess.run([*COMMAND, *arguments, *outputs], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["regret.png", "result.json"]
    assert (tmp_path / "regret.png").read_bytes().startswith(b"\x89PNG")
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["regret_percent"] < result["show_all_regret_percent"]
    assert result["curve"][-1]["customers"] == 600
    assert result["curve"][-1]["regret"] == pytest.approx(result["regret"])
    for text in ("optimum", "show-all", f"{result['regret_percent']:.2f}%", "Lift over the holdout"):
        assert text in done.stdout


def test_max_regret_fails_the_run_but_the_result_is_still_given(simulate, sqlite_service):
    arguments = ("--url", sqlite_service.url, "--market", "davis", "--policy", "show-all", *SMALL)
    code, output, errors = simulate(*arguments, "--max-regret", 1, "--json", "-")
    assert (code, "--max-regret is 1" in errors) == (1, True)
    assert json.loads(output)["regret_percent"] > 1


def test_a_half_life_in_customers_paces_the_run_and_becomes_one_in_days(simulate, sqlite_service):
    arguments = ("--scenario", "taste-shift", "--half-life", 432, "--rate", 500, "--json", "-")
    result = json.loads(simulate("--url", sqlite_service.url, *SMALL, *arguments)[1])
    assert result["settings"]["half_life_days"] == pytest.approx(1e-5)
    assert result["seconds"] >= 90 / 500
    assert result["recovery"]["lost_at_end"] == result["final_regret_percent"]


def test_the_lifelike_market_is_reported_beside_both_sorts(simulate):
    arguments = (
        "--market",
        "lifelike",
        "--nests",
        2,
        "--items",
        8,
        "--customers",
        2500,
        "--policy",
        "show-all",
    )
    code, output, table = simulate(*arguments, "--mode", "in-process", "--json", "-")
    result = json.loads(output)
    assert (code, result["customers"], result["settings"]["min_per_nest"]) == (0, 2500, "all")
    revenue, orders = result["revenue"], result["orders"]
    assert revenue["optimum"] > revenue["revenue_sort"] > revenue["show_all"]
    assert all(0.05 < orders[name] / 2500 < 0.09 for name in ("optimum", "revenue_sort", "show_all"))
    assert result["curve"][-1]["revenue_sort_regret"] == pytest.approx(
        revenue["optimum"] - revenue["revenue_sort"]
    )
    rows = [line.split("  ")[0] for line in table.splitlines()[2:6]]
    assert rows == ["informed ranker", "show-all", "best sellers", "revenue sort"]


def test_a_market_file_and_its_name_stays_text(simulate, sqlite_service, tmp_path):
    items = [{"id": "a", "price": 2, "purchases": 5}, {"id": "b", "price": 9, "purchases": 3}]
    market = {"name": "[/bold] $\\x$\x1b", "nests": [{"name": "Tea", "items": items}]}
    (tmp_path / "tea.json").write_text(json.dumps(market))
    arguments = ("--market", tmp_path / "tea.json", "--customers", 20, "--plot", tmp_path / "regret.svg")
    code, output, _ = simulate("--url", sqlite_service.url, *arguments)
    assert (code, output.splitlines()[0]) == (0, "[/bold] $\\x$: 1 nest, 2 items, seed 0")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--market shopp", "'shopp' is neither a file nor one of paper"),
        ("--market hard --items 5", "--items does not apply"),
        ("--items 50000", "at most 100,000"),
        ("--option horizon", "not NAME=NUMBER"),
        ("--option horizon=5", "ucb has no option 'horizon'"),
        ("--policy best", "'best' is not one of ucb"),
        ("--policy ucb-paper --max-per-nest 2", "cannot honour a limit"),
        ("--min-per-nest 3 --max-per-nest 2", "is above max_per_nest"),
        ("--min-per-nest some", "neither a whole number from 0 up nor all"),
        ("--market lifelike --scenario taste-shift", "leave out --scenario"),
        ("--feed orders --holdout 0.1", "leave out --holdout"),
        ("--mode in-process", "has no service; leave out --url"),
        ("--plot regret.txt", "must end in .png"),
        ("--json nowhere/result.json", "no folder nowhere"),
        ("--db sqlite:///other.db", "cannot go with --url"),
    ],
)
def test_a_mistake_gets_its_cause_and_exit_code_2(simulate, sqlite_service, arguments, message):
    code, _, errors = simulate("--url", sqlite_service.url, *arguments.split())
    assert (code, message in errors) == (2, True), errors


def test_it_needs_the_admin_key_and_leaves_other_catalogs_alone(simulate, monkeypatch):
    key = "admin-key-for-this-test"
    with (
        local_service(env={"NESTWISE_ADMIN_KEY": key}) as service,
        connect(service.url, headers={"Authorization": f"Bearer {key}"}) as http,
    ):
        http.put("/catalogs/default", json={"items": [{"id": "cap", "nest": "Hats", "price": 25}]})
        before = http.get("/catalogs").json()
        code, _, errors = simulate("--url", service.url, "--key", "wrong", *SMALL)
        assert (code, "key" in errors, "left behind" in errors) == (1, True, False)
        monkeypatch.setenv("NESTWISE_ADMIN_KEY", key)
        assert simulate("--url", service.url, *SMALL)[0] == 0
        assert http.get("/catalogs").json() == before


def simulated_catalogs(database):
    with (
        suppress(sqlite3.OperationalError),
        closing(sqlite3.connect(f"file:{database}?mode=ro", uri=True)) as db,
    ):
        return db.execute(
            "select name from catalogs where name like 'simulation-%' and decisions > 0"
        ).fetchall()


@pytest.mark.slow
def test_ctrl_c_removes_its_catalog_from_a_database_that_is_kept(tmp_path):
    database = tmp_path / "kept.db"
    arguments = ["--db", f"sqlite:///{database}", "--customers", "6000", "--rate", "100"]
    with subprocess.Popen(
        [*COMMAND, *arguments], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        while process.poll() is None and not simulated_catalogs(database):
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does: to the whole group
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors) == (130, False)
    assert simulated_catalogs(database) == []
