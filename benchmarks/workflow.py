"""Time the whole workflow, and see how it scales. Linux only.

.venv/bin/python benchmarks/workflow.py [--against CHECKOUT] [--scaling]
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
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import psutil
from replay import most_at_once, recorded_jobs, replay

from zaqlms.experiment.settings import PAPER_SCENARIOS

ROOT = Path(__file__).parents[1]
BATCH_RULES = ("generate_signals", "run_trials")


@dataclass
class Run:
    seconds: float = 0
    temporary: float = 0  # MB, at the peak
    kept: float = 0
    memory: dict = field(default_factory=lambda: defaultdict(float))
    jobs: list = field(default_factory=list)
    checksums: dict = field(default_factory=dict)
    idle_again: bool = False


def megabytes(files):
    total = 0
    for file in files:
        with suppress(FileNotFoundError):
            total += file.stat().st_size * file.is_file()
    return total / 1e6


def watch(process, folder, run):
    """Note the temporary files' size, and each script's peak memory with its kernel's."""
    with suppress(FileNotFoundError):
        run.temporary = max(run.temporary, megabytes(list(folder.glob("data/*/signals/*"))))
    for job in process.children(recursive=True):
        with suppress(psutil.Error, OSError, StopIteration):
            started = (word for word in job.cmdline()[1:2] if ".snakemake/scripts/" in word)
            script = next(started).split(".")[-2]  # a copy, named as in tmpXXXX.run_trials.py
            texts = [Path(f"/proc/{p.pid}/status").read_text() for p in (job, *job.children())]
            peak = sum(int(t.partition("VmHWM:")[2].split()[0]) for t in texts if "VmHWM" in t)
            run.memory[script] = max(run.memory[script], peak / 1000)


def measure(cores, *arguments, root=ROOT, every=0.25, again=False, **changes):
    """One run in an empty folder. `again` follows it with another at other cores."""
    run, python = Run(), sys.executable if root == ROOT else root / ".venv/bin/python"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        overrides = {"scenarios": dict.fromkeys(PAPER_SCENARIOS, changes)}
        (folder / "changes.json").write_text(json.dumps(overrides))
        command = [python, "-m", "snakemake", *arguments, "--directory", name]
        command += ["--configfile", folder / "changes.json", "--cores"]
        start = time.perf_counter()
        process = psutil.Popen(
            [*command, str(cores)], cwd=root, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            watch(process, folder, run)
            with suppress(psutil.TimeoutExpired):
                process.wait(every)
        run.seconds = time.perf_counter() - start
        assert (folder / "reports/replication.html").exists(), "the workflow failed"
        run.jobs = recorded_jobs(folder)
        run.checksums = json.loads((folder / "reports/provenance.json").read_text())["checksums"]
        tops = ("data", "figures", "reports")
        run.kept = megabytes(file for top in tops for file in (folder / top).rglob("*"))
        if again:
            said = subprocess.run([*command, "3"], cwd=root, capture_output=True, text=True)
            run.idle_again = "Nothing to be done" in said.stdout + said.stderr
    return run


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    print("\n" + "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines), flush=True)


def where_the_time_goes(run):
    rules = defaultdict(list)
    for job in run.jobs:
        rules[job.rule].append(job.seconds)
    rows = []
    for rule, times in sorted(rules.items(), key=lambda item: -sum(item[1])):
        memory = run.memory["execute_notebook" if rule.endswith("notebook") else rule]
        rows.append([f"`{rule}`", len(times), f"{sum(times):.1f}", f"{memory:.0f}"])
    table(["Rule", "Jobs", "Seconds, on one core", "Peak memory (MB)"], rows)


def prediction(name, one, two):
    times = [replay(one.jobs, one.seconds, cores) for cores in (2, 8)]
    return [name, *(f"{t:.1f}" for t in (two.seconds, *times)), f"{times[1] / two.seconds:.2f}"]


def size(name, run):
    at_once = most_at_once([job for job in run.jobs if job.rule in BATCH_RULES])
    numbers = (run.seconds, at_once, max(run.memory.values()), run.temporary, run.kept)
    return [name, *(f"{number:,.0f}" for number in numbers)]


def side_by_side(other):
    measure(2, root=other)  # fills its caches
    rows = []
    for cores in (2, 8):
        pairs = [(measure(cores).seconds, measure(cores, root=other).seconds) for _ in range(3)]
        ours, theirs = map(median, zip(*pairs, strict=True))
        rows.append([cores, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}"])
    table(["`--cores`", "This checkout (s)", "The other (s)", "Ratio"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="another checkout, with its own .venv")
    parser.add_argument("--scaling", action="store_true", help="also ten times the work (slow)")
    options = parser.parse_args()

    print(f"This machine has {os.cpu_count()} cores.")
    measure(2, runs=8)  # fills the caches
    one, two, eight = measure(1, every=0.05), measure(2), measure(8, again=True)
    where_the_time_goes(one)
    print(f"\nAgain with other --cores, it reruns {'nothing' if eight.idle_again else 'JOBS'}.")
    same = one.checksums == two.checksums == eight.checksums
    print(f"Fresh runs at 1, 2 and 8 cores give {'the same' if same else 'DIFFERENT'} bytes.")

    predictions = [prediction("default", one, two)]
    sizes = [size("default, `--cores 2`", two), size("default, `--cores 8`", eight)]
    if options.scaling:
        many = measure(2, "--resources", "mem_mb=8000", runs=1000)
        predictions.append(prediction("1,000 runs", measure(1, runs=1000), many))
        sizes.append(size("1,000 runs, `--cores 2 --resources mem_mb=8000`", many))
        sizes.append(size("200 runs, `--cores 16`", measure(16, runs=200)))
        sizes.append(size("ten times the iterations, `--cores 2`", measure(2, iterations=2500000)))
    header = ["Two cores, measured (s)", "Two, replayed (s)", "Eight, replayed (s)"]
    table(["Run", *header, "Predicted ratio"], predictions)
    header = ["Signal and trial jobs at once", "Largest job (MB)", "Temporary files (MB)"]
    table(["Run", "Seconds", *header, "Results (MB)"], sizes)
    if options.against:
        side_by_side(options.against.resolve())


if __name__ == "__main__":
    main()
