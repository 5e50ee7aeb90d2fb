"""`make clean`: delete what the workflow wrote here. It needs no package, and so no .venv."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "src"))

from zaqlms.pipeline.seals import clean
from zaqlms.project import shipped_figures

for file in clean(keep=shipped_figures()):
    print(f"Keeping {file}, which has changed since the workflow wrote it.")
