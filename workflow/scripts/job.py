import sys
from pathlib import Path

from zaqlms.pipeline.jobs.planned import run

run(Path(__file__).resolve().parents[2], sys.argv[1:])
