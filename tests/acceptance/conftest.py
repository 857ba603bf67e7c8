import os
import subprocess
import sys

import pytest

from tests.support.commands import CSV


@pytest.fixture
def nestwise(tmp_path):
    (tmp_path / "products.csv").write_text(CSV)

    def run(*arguments, **variables):
        env = {name: value for name, value in os.environ.items() if not name.startswith("NESTWISE_")}
        command = [sys.executable, "-m", "nestwise", *map(str, arguments)]
        return subprocess.run(
            command, cwd=tmp_path, env=env | variables, capture_output=True, text=True, timeout=90
        )

    return run
