"""`zaqlms predict` and `zaqlms identify`."""

import argparse
import json
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from zaqlms import fitting
from zaqlms.cli.extras import require_extra
from zaqlms.cli.fit_options import add_identify, add_predict, identify_command, read, read_pair
from zaqlms.fitting import LEAST_SQUARES, Attempt, Family, Fit, Pair
from zaqlms.quaternion import Array
from zaqlms.recordings.delay import aligned, find_delay, find_drift, is_periodic
from zaqlms.recordings.table import counted
from zaqlms.storage import FORMAT_VERSION, atomic, checksum, write_text

LONG_WORK = 1_000_000  # samples × taps
TIE_DB = 0.1  # scores that differ by no more than this are level
HALF_DB = 3.0  # the score for explaining half of the output
COSTLY_DB = 1.0  # an attractor that loses more than this against QLMS is pointed out
WEIGHTS = Path("weights.csv")  # if no file is named
WEIGHTS_CHECKSUM = Path(".zaqlms-weights")  # tells our WEIGHTS from a user's file of that name
_SUFFIXES = {"figure": (".png", ".pdf", ".svg"), "weights": (".csv", ".npy"), "json": ()}


def add_commands(commands: Any) -> None:
    add_predict(commands).set_defaults(run=predict)
    add_identify(commands).set_defaults(run=identify)


def predict(options: argparse.Namespace) -> None:
    _check_outputs({"figure": options.figure, "json": options.json}, [options.file])
    signal = read(options.file, options.columns, options.names_line, options).signal
    with _progress(len(signal) * options.length) as bar:
        fits = fitting.predict_signal(signal, options.steps, _family(options), bar.update)
    repeat, *filters = fits
    best = max(filters, key=lambda fit: fit.gain_db)
    ahead = f"{counted(options.steps, 'sample')} ahead"
    print(f"Prediction gain {ahead}, over the last {len(best.output):,} samples:")
    _print_table(fits)
    print(_verdict(best, repeat))
    if round(max(best.gain_db, repeat.gain_db), 2) <= TIE_DB:
        print("Nothing here predicts better than the recording's mean, which scores 0 dB.")
    facts = {"file": str(options.file), "samples": len(signal), "steps": options.steps}
    _write_json(options.json, facts, fits)
    title = f"{options.file.name}, {ahead}"
    _write_figure(options.figure, lambda plots: plots.prediction(title, signal, fits))


def _verdict(best: Fit, repeat: Fit) -> str:
    name = best.label
    lead = round(best.gain_db - repeat.gain_db, 2)  # as it is printed
    if abs(lead) <= TIE_DB:
        return f"It is a tie: {name} is within {TIE_DB} dB of repeating the last sample."
    if lead > 0:
        return f"{name} beats repeating the last sample by {lead:.2f} dB."
    return f"Repeating the last sample wins: the best filter is {-lead:.2f} dB behind it."


def identify(options: argparse.Namespace) -> None:
    weights_file = options.weights or _default_weights_file()
    outputs = {"figure": options.figure, "weights": weights_file, "json": options.json}
    _check_outputs(outputs, [options.input, options.output])
    recordings = read_pair(options)
    x, d = aligned(*recordings, options.delay)
    if options.delay or options.trim:
        shifted = f", at a delay of {options.delay}" if options.delay else ""
        print(f"The recordings are cut to the {len(x):,} samples that they share{shifted}.")
    pair = Pair(x, d, _family(options), options.keep_means)
    if pair.obstacle and options.algorithm == LEAST_SQUARES:
        raise ValueError(f"least squares cannot be run, as {pair.obstacle}. Lower the --length.")
    with _progress(len(x) * options.length) as bar:
        adaptive = list(pair.fits(bar.update))
    fits = adaptive if pair.obstacle else [*adaptive, pair.best_fixed()]
    named = [fit for fit in fits if fit.algorithm == options.algorithm]
    saved = max(named or adaptive, key=lambda fit: fit.gain_db)
    assert saved.weights is not None
    _print_identification(fits, saved, d, options.keep_means)
    if pair.obstacle:
        print(f"Least squares is left out, as {pair.obstacle}.")

    _write_weights(weights_file, saved.weights)
    saved_db = pair.gain_db(saved.weights)
    which = "They are the scored ones, from the first half: adapting to the end did not help."
    if saved.algorithm == LEAST_SQUARES:
        which = "They are the scored ones, from the first half."
    elif saved_db > saved.gain_db:
        which = f"They adapted on to the end, and score {saved_db:z.2f} dB on the second half."
    print(f"The weights are in {weights_file}, from {saved.label}.\n{which}")
    facts = {
        "input": str(options.input),
        "output": str(options.output),
        "samples": len(x),
        "delay": options.delay,
        "saved": saved.algorithm,
        "saved_gain_db": saved_db,
        "input_mean": None if options.keep_means else fitting.learnt_mean(x).tolist(),
        "output_mean": None if options.keep_means else fitting.learnt_mean(d).tolist(),
    }
    _write_json(options.json, facts, fits)
    title = f"{options.input.name} to {options.output.name}, by {saved.label}"
    _write_figure(options.figure, lambda plots: plots.identification(title, d, fits, saved.weights))
    sys.stdout.flush()
    for line in _advice(options, *recordings, pair, fits):
        print(line)


def _print_identification(fits: list[Fit], saved: Fit, d: Array, keep_means: bool) -> None:
    measure = "power" if keep_means else "variance"
    if keep_means:
        mean_alone = fitting.gain_of_mean_db(d)
        print(f"The means are kept. The output's mean alone would score {mean_alone:z.2f} dB.")
    else:
        print("Each recording's mean over its first half is subtracted (--keep-means keeps it).")
    samples = len(saved.output)
    print(f"The output's {measure} over the residual's power, on the last {samples:,} samples:")
    _print_table(fits)
    if max(fit.gain_db for fit in fits) < HALF_DB:
        print(f"Each explains under half of the output's {measure}.")


def _family(options: argparse.Namespace) -> Family:
    normalized = not options.unnormalized
    return Family(options.length, options.mu, options.rho, normalized, options.widely_linear)


def _default_weights_file() -> Path:
    """Nobody named it, so it is replaced only if it is just as `identify` left it."""
    is_ours = (
        WEIGHTS.is_file()
        and WEIGHTS_CHECKSUM.is_file()
        and WEIGHTS_CHECKSUM.read_bytes() == checksum(WEIGHTS).encode()
    )
    if (WEIGHTS.exists() or WEIGHTS.is_symlink()) and not is_ours:
        raise ValueError(
            f"{WEIGHTS} exists, and may be a file of yours. Name another with --weights, or "
            f"replace it with --weights {WEIGHTS}."
        )
    return WEIGHTS


def _check_outputs(outputs: dict[str, Path | None], recordings: list[Path]) -> None:
    """Before the work, so that none is wasted and no recording is overwritten."""
    taken = list(recordings)
    for flag, path in outputs.items():
        if path is None:
            continue
        suffixes = _SUFFIXES[flag]
        if suffixes and path.suffix.lower() not in suffixes:
            raise ValueError(f"--{flag} {path} must end in one of {', '.join(suffixes)}.")
        if path.is_dir() or path.resolve() in [other.resolve() for other in taken]:
            raise ValueError(f"--{flag} {path} is already in use. Name another file.")
        taken.append(path)
    if outputs["figure"]:
        require_extra("plot", "--figure")


@contextmanager
def _progress(work: int) -> Iterator[tqdm]:
    form = "Filtering {percentage:3.0f}% |{bar}| {remaining} left"
    total = 1.000001  # room for rounding
    hidden = {"disable": True} if work < LONG_WORK else {}  # False would override TQDM_DISABLE
    bar = tqdm(total=total, leave=False, bar_format=form, **hidden)
    with bar, logging_redirect_tqdm([logging.getLogger("zaqlms")]):  # notices go above the bar
        yield bar


def _print_table(fits: list[Fit]) -> None:
    for fit in fits:
        shown = (f"{key} {fit.settings[key]:.3g}" for key in ("mu", "rho") if key in fit.settings)
        print(f"  {fit.label:<24}{fit.gain_db:z7.2f} dB   {', '.join(shown)}".rstrip())
    if idle := [fit.label for fit in fits if fit.settings.get("rho") == 0]:
        print(f"Rho 0 turns the zero attractor off in {' and '.join(idle)}, leaving plain QLMS.")
    plain = next(fit.gain_db for fit in fits if fit.algorithm == "qlms")
    for fit in fits:
        if fit.settings.get("rho") and (cost := plain - fit.gain_db) > COSTLY_DB:
            print(
                f"The attractor costs {fit.label} {cost:.2f} dB against QLMS. "
                "A smaller --rho weakens it."
            )


def _write_weights(path: Path, weights: Array) -> None:
    with atomic(path) as file:
        if path.suffix.lower() == ".npy":
            np.save(file, weights)
        else:
            np.savetxt(file, weights, "%.17g", ",", header="w,x,y,z", comments="")
    if path == WEIGHTS:
        write_text(WEIGHTS_CHECKSUM, checksum(path))


def _write_figure(path: Path | None, draw: Callable[[ModuleType], Any]) -> None:
    """Last of all: matplotlib's own settings can make it fail, even on import."""
    if path:
        try:
            from zaqlms.cli import fit_plots
            from zaqlms.report.style import save

            save(draw(fit_plots), path)
        except (ValueError, OSError, RuntimeError, ImportError) as error:
            raise ValueError(
                f"the fit is done and its other files are written, but not {path}: {error}"
            ) from None


def _write_json(path: Path | None, facts: dict[str, Any], fits: list[Fit]) -> None:
    if path:
        results = {fit.algorithm: {"gain_db": fit.gain_db, **fit.settings} for fit in fits}
        record = {"format_version": FORMAT_VERSION, **facts, "results": results}
        write_text(path, json.dumps(record, indent=2, allow_nan=False) + "\n")


def _advice(
    options: argparse.Namespace, x: Array, d: Array, pair: Pair, fits: list[Fit]
) -> Iterator[str]:
    """What limits the score, and a change that was tried and helped. `x` and `d` are as read."""
    family = pair.family
    given = Attempt(max(fit.gain_db for fit in fits), options.delay, family)
    adaptive_db = max(fit.gain_db for fit in fits if fit.algorithm in fitting.CANDIDATES)
    is_ahead = adaptive_db < fitting.GOOD_DB and given.beats(given._replace(gain_db=adaptive_db))
    if is_ahead and options.algorithm != LEAST_SQUARES:
        command = identify_command(options, algorithm=LEAST_SQUARES)
        yield f"Least squares does better than the adaptive filters. To save its weights:{command}"
    if given.gain_db >= fitting.GOOD_DB:
        return

    lag = None if (repeats := is_periodic(x)) else find_delay(x, d)
    best = fitting.best_attempt(x, d, given, lag, options.keep_means)
    drift = (
        None if repeats or best.gain_db >= fitting.FAIR_DB else find_drift(*aligned(x, d, lag or 0))
    )
    if drift:
        early, late = (each + (lag or 0) for each in drift)
        yield (
            f"The output {_lag(early)} at first, and the lag drifts to {late:,}. So the system "
            "changes with time, as between two clocks. Resample to one clock, or use a short part."
        )
    elif lag is not None and (best.delay != given.delay or best.gain_db < fitting.WORTH_DB):
        last = given.delay + family.length - 1
        yield f"The output {_lag(lag)}, and the filter covers lags of {given.delay:,} to {last:,}."
    if best is not given:
        yield _suggestion(options, given, best)
    elif pair.fall_db < -fitting.QUIET_DB:
        yield (
            f"The filters learn on the first half of the input, which is {-pair.fall_db:.0f} dB "
            "quieter than the second. Cut the quiet stretch off both recordings."
        )
    elif given.gain_db < fitting.WORTH_DB and not drift:
        if repeats:
            yield "The input is periodic, so no delay was sought. If you know one, pass --delay."
        elif lag is not None or given.gain_db >= fitting.LEAST_DB:
            yield "The output may be mostly noise, or the system may change with time."
        elif fits[-1].algorithm == LEAST_SQUARES:
            yield "No lag was found. The recordings may be unrelated, or the output mostly noise."
        else:
            yield "No lag was found. Try a shorter --length, at which least squares can be run."


def _lag(lag: int) -> str:
    return f"{'leads' if lag < 0 else 'lags'} the input by {counted(abs(lag), 'sample')}"


def _suggestion(options: argparse.Namespace, given: Attempt, best: Attempt) -> str:
    delay, length, widely_linear = best.delay, best.family.length, best.family.widely_linear
    changes = {
        f"--delay {delay}": delay != given.delay,
        f"--length {length}": length != given.family.length,
        "--widely-linear": widely_linear != given.family.widely_linear,
    }
    flags = " ".join(flag for flag, is_changed in changes.items() if is_changed)
    command = identify_command(options, delay=delay, length=length, widely_linear=widely_linear)
    return f"With {flags}, {best.by} scores {best.gain_db:.2f} dB:{command}"
