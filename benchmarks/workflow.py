"""Time the whole workflow, and see how it scales. Linux only.

.venv/bin/python benchmarks/workflow.py [--scaling]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import peers
import psutil

from zaqlms.pipeline.config import load_config

ROOT = Path(__file__).parents[1]
CONFIG = load_config([ROOT / "config/config.yaml"])
SLICE = 2000  # samples of the NumPy version that are timed; its cost for each does not change


def numpy_seconds():
    total = 0
    for scenario in CONFIG.scenarios.values():
        x, d = np.random.default_rng(0).normal(size=(2, scenario.runs, SLICE, 4))
        for algorithm in scenario.algorithms.values():
            mu, rho = algorithm.options["mu"], algorithm.options.get("rho", 0)
            times = []
            for _ in range(5):
                start = time.perf_counter()
                peers.complex_pairs(x, d, scenario.length, mu, rho)
                times.append(time.perf_counter() - start)
            total += min(times) * scenario.iterations / SLICE
    return total


def megabytes(files):
    total = 0
    for file in files:
        with suppress(FileNotFoundError):
            total += file.stat().st_size * file.is_file()
    return total / 1e6


def watch(process, folder, memory):
    """Note each script's peak memory, its kernel included, and return the temporary files' size."""
    with suppress(psutil.Error, OSError, StopIteration):
        for job in process.children():
            script = next(Path(a).stem for a in job.cmdline() if a.endswith(".py"))
            statuses = [Path(f"/proc/{p.pid}/status").read_text() for p in (job, *job.children())]
            peak = sum(
                int(text.partition("VmHWM:")[2].split()[0]) for text in statuses if "VmHWM" in text
            )
            memory[script] = max(memory[script], peak / 1000)
    with suppress(FileNotFoundError):
        return megabytes(list(folder.glob("data/*/signals/*")))
    return 0


def run(cores=8, every=0.25, **changes):
    """One run from nothing, with the kernels already compiled."""
    memory, temporary = defaultdict(float), 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        overrides = {"scenarios": dict.fromkeys(CONFIG.scenarios, changes)}
        (folder / "changes.json").write_text(json.dumps(overrides))
        command = [sys.executable, "-m", "snakemake", "--cores", str(cores), "--directory", name]
        start = time.perf_counter()
        process = psutil.Popen(
            [*command, "--configfile", folder / "changes.json"],
            cwd=ROOT,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None:
            temporary = max(temporary, watch(process, folder, memory))
            with suppress(psutil.TimeoutExpired):
                process.wait(every)
        seconds = time.perf_counter() - start
        assert (folder / "reports/replication.html").exists(), "the workflow failed"
        kept = megabytes(
            f for top in ("data", "figures", "reports") for f in (folder / top).rglob("*")
        )
        return seconds, memory, temporary, kept, job_times(folder)


def job_times(folder):
    """The duration of each rule's jobs, from Snakemake's own records."""
    times = defaultdict(dict)
    for file in (folder / ".snakemake/metadata").iterdir():
        record = json.loads(file.read_text())
        times[record["rule"]][record["job_hash"]] = record["endtime"] - record["starttime"]
    return {rule: list(jobs.values()) for rule, jobs in times.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scaling", action="store_true", help="also ten times the work (slow)")
    scaling = parser.parse_args().scaling

    _, memory, _, _, times = run(cores=1, every=0.02)  # this also compiles the kernels
    print("| Rule | Jobs | Seconds, on one core | Peak memory (MB) |\n|---|---|---|---|")
    for rule, jobs in sorted(times.items(), key=lambda item: -sum(item[1])):
        script = "execute_notebook" if rule.endswith("notebook") else rule
        print(f"| `{rule}` | {len(jobs)} | {sum(jobs):.1f} | {memory[script]:.0f} |")

    pairs = [(run()[0], numpy_seconds()) for _ in range(3)]
    print(f"\nOn {os.cpu_count()} cores, against the NumPy version's filtering alone:")
    for seconds, rival in pairs:
        print(f"  {seconds:.1f} s against {rival:.1f} s, a ratio of {seconds / rival:.2f}")

    first = next(iter(CONFIG.scenarios.values()))
    cases = {"default": {}}
    if scaling:
        cases |= {f"ten times the {k}": {k: 10 * getattr(first, k)} for k in ("runs", "iterations")}
    print("\n| Run | Seconds | Largest job (MB) | Temporary files (MB) | Results (MB) |")
    print("|---|---|---|---|---|")
    for name, changes in cases.items():
        seconds, memory, temporary, kept, _ = run(**changes)
        largest = max(memory.values())
        print(f"| {name} | {seconds:.0f} | {largest:.0f} | {temporary:,.0f} | {kept:.0f} |")


if __name__ == "__main__":
    main()
