"""Follows docs/tutorial.md as it is printed, in an empty folder."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from nestwise.launch import local_service

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()
STEPS = re.findall(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)\n^```)?", PAGE, re.DOTALL | re.MULTILINE)


def test_each_step_prints_what_the_page_says(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NESTWISE_")}
    environment |= {"PATH": f"{Path(sys.executable).parent}:{environment['PATH']}", "no_proxy": "127.0.0.1"}
    assert len(STEPS) == 5
    with ExitStack() as stack:
        service = None
        for script, expected in STEPS:
            if "localhost:8000" in script:
                service = service or stack.enter_context(local_service(f"sqlite:///{tmp_path}/nestwise.db"))
                script = script.replace("localhost:8000", service.url)
            printed = subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env=environment, text=True)
            assert re.search(".*".join(map(re.escape, expected.split("…"))), printed, re.DOTALL), printed
