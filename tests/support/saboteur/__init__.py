"""Makes a real service load `sitecustomize.py` from this folder."""

import os
from pathlib import Path

SABOTEUR = Path(__file__).parent


def sabotaged(flags):
    path = os.pathsep.join(filter(None, [str(SABOTEUR), os.environ.get("PYTHONPATH")]))
    return {"PYTHONPATH": path, "SABOTEUR_FLAGS": str(flags)}
