"""Loaded into a real service through PYTHONPATH. It breaks things while a flag file exists."""

import os
import signal
import time
from pathlib import Path

from nestwise.core.policies.show_all import ShowAll
from nestwise.engine.learning.set_table import SetTable

FLAGS = Path(os.environ["SABOTEUR_FLAGS"])
propose, save = ShowAll.propose, SetTable.save


def propose_or_raise(policy, *arguments):
    nests = {nest.name for nest in policy.shelf}
    if "Kills its process" in nests:
        os.kill(os.getpid(), signal.SIGKILL)
    deadline = time.monotonic() + 120
    while "Slow" in nests and (FLAGS / "refit-waits").exists() and time.monotonic() < deadline:
        (FLAGS / "refit-is-waiting").touch()
        time.sleep(0.02)
    if (FLAGS / "policy-raises").exists():
        raise ZeroDivisionError("sabotaged")
    return propose(policy, *arguments)


def save_or_die(*arguments):
    save(*arguments)
    if (FLAGS / "die-mid-settlement").exists():  # the counts are written, and not yet committed
        os.killpg(0, signal.SIGKILL)


ShowAll.propose, SetTable.save = propose_or_raise, save_or_die
