"""`make lock`: write the exact environment in the folder PREFIX to the file LOCK."""

import sys
from pathlib import Path

from zaqlms.errors import plain_failures
from zaqlms.pipeline.environment import lock_file
from zaqlms.storage import write_text

with plain_failures():
    prefix, lock = sys.argv[1:]
    write_text(lock, lock_file(Path(prefix)))
