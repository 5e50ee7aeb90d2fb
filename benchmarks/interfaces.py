"""Time each feature through each interface, at a small and a large size, in a default environment.

.venv/bin/python benchmarks/interfaces.py [sizes] [keys] [workflow] [commands]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np

import zaqlms
from workflow import ROOT, table

SIZES = {
    "small": {"length": 12, "runs": 20, "iterations": 3000},
    "large": {"length": 96, "runs": 48, "iterations": 30_000},
}
SIGNALS = """
import numpy as np
def signals(rng, iterations):
    x = rng.normal(size=iterations)
    return x, np.convolve(x, [1, 0, -0.5])[:iterations] + 0.03 * rng.normal(size=iterations)
"""
KEYS = {
    "none of these": {},
    "`domain: real`": {"domain": "real"},
    "`domain: complex`": {"domain": "complex"},
    "`redraw`, both": {"redraw": ["taps", "colouring"]},
    "`change_at`": {"change_at": 1500},
    "`colouring: {pole: 0.99}`": {"colouring": {"pole": 0.99}, "colouring_length": None},
    "`impulses`": {"impulses": {"probability": 0.01, "power_db": 20}},
    "`noise_from: sample`": {"noise_from": "sample"},
    "`criterion: msd`": {"criterion": "msd"},
    "`record: [weights]`": {"record": ["weights"]},
    "`vary`, three values": {"vary": {"snr_db": [10, 20, 30]}},
    "`sweep`, four values": {"sweep": {"rho": [1e-7, 1e-6, 1e-5, 1e-4]}},
    "`signals`": {"signals": "own.py:signals"}
    | dict.fromkeys(["active_taps", "input_power", "colouring_length"]),
}


def scenario(length, sweep=None, **keys):
    """QLMS and ZA-QLMS, with a step size that suits the length."""
    mu = 0.1 / length
    attracted = {"mu": mu, "sweep": sweep} if sweep else {"mu": mu, "rho": mu / 1000}
    settings = {"length": length, "active_taps": 3, "input_power": 1, "colouring_length": 4} | keys
    settings["algorithms"] = {"qlms": {"mu": mu}, "za_qlms": attracted}
    return {key: value for key, value in settings.items() if value is not None}


def seconds(call, rounds=2):
    """The least, so that compiling is left out."""

    def once():
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    return min(once() for _ in range(rounds))


def compared(settings):
    return seconds(lambda: zaqlms.compare(**settings).table)


def bare_work(length, runs, iterations, **_):
    """Drawing x and d as white noise, and running both filters on them, on one core."""

    def work():
        x, d = np.random.default_rng(0).normal(size=(2, runs, iterations, 4))
        for adaptive in (
            zaqlms.QLMS(length, 0.01 / length),
            zaqlms.ZAQLMS(length, 0.01 / length, 1e-6),
        ):
            adaptive.run(x, d)

    return seconds(work)


def sizes():
    pole = {"colouring": {"pole": 0.99}, "colouring_length": None}
    cases = {
        "32 taps, 100 trials of 20,000": scenario(32, runs=100, iterations=20_000),
        "the same with `pole: 0.99`": scenario(32, runs=100, iterations=20_000, **pole),
        "16 taps, 500 trials of 2,000": scenario(16, runs=500, iterations=2000),
        "256 taps, 32 trials of 20,000": scenario(256, runs=32, iterations=20_000),
        "1,024 taps, 32 trials of 20,000": scenario(1024, runs=32, iterations=20_000),
    }
    cores = os.sched_getaffinity(0)
    rows = []
    for name, settings in cases.items():
        on_all = compared(settings)
        os.sched_setaffinity(0, {min(cores)})
        on_one, bare = compared(settings), bare_work(**settings)
        os.sched_setaffinity(0, cores)
        rows.append([name, f"{on_all:.2f}", f"{on_one:.2f}", f"{on_one / bare:.1f}"])
    table(["`compare` and its `table`", "Seconds", "On one core", "That ÷ the bare work"], rows)


def by_key(measure, heading):
    rows = [
        [name, *(f"{measure(scenario(**size, **keys)):.2f}" for size in SIZES.values())]
        for name, keys in KEYS.items()
    ]
    table([heading, "Small (s)", "Large (s)"], rows)


def keys():
    by_key(compared, "`compare`, with")


def command(*words, rounds=1):
    arguments = [sys.executable, "-m", *map(str, words)]
    return seconds(lambda: subprocess.run(arguments, check=True, capture_output=True), rounds)


def workflow():
    def run(settings):
        scenarios = {"scenario1": None, "scenario2": None, "mine": settings}
        Path("config.json").write_text(json.dumps({"scenarios": scenarios}))
        with tempfile.TemporaryDirectory(dir=".") as folder:
            places = ["--snakefile", ROOT / "Snakefile", "--directory", folder]
            return command("snakemake", "--cores", "all", *places, "--configfile", "config.json")

    by_key(run, "The workflow, with")


def commands():
    times = {}
    for size in SIZES.values():
        length, samples = size["length"], size["runs"] * size["iterations"] // 4
        x = np.random.default_rng(0).normal(size=(samples, 4))
        np.savetxt("x.txt", x)
        np.savetxt("d.txt", x / 2 + np.random.default_rng(1).normal(0, 0.01, x.shape))
        taps, mu = np.eye(length, 4), 0.02 / length
        report = ["report", "notebooks/scenario.ipynb", "page.html", "-y"]
        recordings = {"identify": ["x.txt", "d.txt"], "predict": ["x.txt"]}
        measured = {"`zaqlms report`": command("zaqlms", *report, json.dumps(scenario(**size)))}
        for name, files in recordings.items():
            measured[f"`zaqlms {name}`"] = command(
                "zaqlms", name, *files, "--length", length, rounds=2
            )
        measured["`theory.predict`"] = predicted(taps, mu, size["iterations"])
        for name, value in measured.items():
            times.setdefault(name, []).append(f"{value:.2f}")
    table(["", "Small (s)", "Large (s)"], [[name, *values] for name, values in times.items()])


def predicted(taps, mu, iterations):
    times = np.arange(0, iterations, iterations // 500)
    return seconds(lambda: zaqlms.theory.predict(taps, [1, 0.5], mu, mu / 1000, iterations=times))


def main():
    parts = {each.__name__: each for each in (sizes, keys, workflow, commands)}
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("own.py").write_text(SIGNALS)
        for name in sys.argv[1:] or parts:
            parts[name]()


if __name__ == "__main__":
    main()
