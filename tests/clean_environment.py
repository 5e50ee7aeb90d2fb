"""A pytest plugin: the tests run the same, whatever the shell has set for our libraries."""

import os

for name in list(os.environ):
    if name.startswith(("NUMBA_", "SNAKEMAKE_", "TQDM_", "ZAQLMS_")):
        del os.environ[name]
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads would keep both cores busy
