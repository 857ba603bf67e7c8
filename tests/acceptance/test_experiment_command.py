"""`nestwise experiment` as a user runs it."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

COMMAND = [sys.executable, "-m", "nestwise", "experiment"]


def run(folder, *arguments):
    return subprocess.run([*COMMAND, *arguments], cwd=folder, capture_output=True, text=True, timeout=300)


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_processes(tmp_path):
    arguments = ["lower-bound", "--horizon", "20"]
    alone, shared = (
        run(tmp_path, *arguments, "--jobs", "1"),
        run(tmp_path, *arguments, "--jobs", "2", "--out", "a/b"),
    )
    assert (alone.returncode, shared.returncode, shared.stderr) == (0, 0, "")
    assert "results/lower-bound.png" in alone.stdout
    assert (tmp_path / "results/lower-bound.csv").read_text() == (
        tmp_path / "a/b/lower-bound.csv"
    ).read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["table9"], "table9"),
        (["--confidence-scale", "nan"], "--confidence-scale"),
        (["figure2", "--items", "5"], "--items applies to figure1"),
        (["lifelike", "--policy", "thompson"], "lifelike does not include thompson"),
        (["figure2", "--policy", "thompson"], "figure2 does not include thompson"),
    ],
)
def test_a_mistake_is_named(tmp_path, arguments, cause):
    result = run(tmp_path, *arguments)
    assert result.returncode == 2
    assert cause in result.stderr
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_ctrl_c_keeps_what_is_finished_and_leaves_no_worker(tmp_path):
    arguments = ["table2", "lower-bound", "--policy=explore-then-exploit", "--horizon=10000000", "--jobs=2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path, start_new_session=True, **pipes) as process:
        try:
            assert process.stdout.readline().startswith("Table 2")
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            # Workers hold the pipes too, so these close only once all of them have gone.
            _, errors = process.communicate(timeout=60)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 130
    assert errors == "Interrupted. Studies that had finished are in results.\n"
    assert {path.name for path in (tmp_path / "results").iterdir()} == {"table2.csv", "table2.png"}
