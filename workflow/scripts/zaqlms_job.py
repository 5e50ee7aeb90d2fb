"""Each rule's script imports this first, so that a clone runs its own zaqlms, installed or not."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "src"))

from zaqlms.pipeline.job import job as job  # noqa: E402
