"""`zaqlms predict` and `zaqlms identify`."""

import argparse
import filecmp
import json
import logging
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from zaqlms import fitting
from zaqlms.cli.fit_advice import advice
from zaqlms.embedding import from_channels
from zaqlms.errors import require_extra
from zaqlms.fitting import CANDIDATES, LEAST_SQUARES, Family, Fit, Pair, aligned
from zaqlms.quaternion import Array
from zaqlms.recordings.read import Flips, Recording, read_recording
from zaqlms.recordings.table import counted
from zaqlms.storage import FORMAT_VERSION, atomic, checksum, write_text

LONG_WORK = 1_000_000  # samples × taps
TIE_DB = 0.1  # scores that differ by no more than this are level
HALF_DB = 3.0  # the score for explaining half of the output
COSTLY_DB = 1.0  # an attractor that loses more than this against QLMS is pointed out
WEIGHTS = Path("weights.csv")  # if no file is named
WEIGHTS_CHECKSUM = Path(".zaqlms-weights")  # tells our WEIGHTS from a user's file of that name
LARGE_FILE = 10_000_000  # bytes
PARTS = ("scalar", "i", "j", "k")
_FORMATS = "text, .npy, .npz, .mat, WAV, FLAC or Ogg"
_SUFFIXES = {"figure": (".png", ".pdf", ".svg"), "weights": (".csv", ".npy"), "json": ()}


def add_commands(commands: Any) -> None:
    summary = "predict a recording, and compare the filters with repeating the last sample"
    parser = commands.add_parser("predict", help=summary, description=summary)
    parser.add_argument("file", metavar="FILE", type=Path, help=f"the recording: {_FORMATS}")
    _, filters, _ = _add_shared(parser, length=8)
    filters("--steps", type=int, default=1, help="samples ahead to predict (default: 1)")
    parser.set_defaults(run=predict)
    _add_identify(commands).set_defaults(run=identify)


def _add_identify(commands: Any) -> argparse.ArgumentParser:
    summary = "estimate the system between two recordings, and save its weights"
    parser = commands.add_parser("identify", help=summary, description=summary)
    parser.add_argument("input", metavar="INPUT", type=Path, help=f"the system's input: {_FORMATS}")
    parser.add_argument("output", metavar="OUTPUT", type=Path, help="its output")
    reading, filters, results = _add_shared(parser, length=32)
    reading("--output-columns", nargs="+", metavar="COLUMN", help="for OUTPUT, if they differ")
    reading("--output-names-line", type=int, metavar="N", help="for OUTPUT, if it differs")
    reading("--trim", action="store_true", help="cut the end off the longer recording")
    reading("--delay", type=int, default=0, help="the first tap's lag; negative if OUTPUT leads")
    filters("--keep-means", action="store_true", help="leave the means in, as for orientations")
    results("--weights", type=Path, metavar="FILE", help=".csv or .npy (default: weights.csv)")
    results(
        "--algorithm",
        choices=[*CANDIDATES, LEAST_SQUARES],
        help="whose weights to save (default: the best adaptive filter's)",
    )
    return parser


def _add_shared(parser: argparse.ArgumentParser, length: int) -> tuple[Any, ...]:
    """The options of both commands. Returns the function that adds to each group of them."""
    titles = ("reading", "filters", "results")
    reading, filters, results = (parser.add_argument_group(title).add_argument for title in titles)
    reading("--columns", nargs="+", metavar="COLUMN", help="one to four names, or positions from 1")
    reading("--names-line", type=int, metavar="N", help="the line of names, from 1, or 0 for none")
    reading("--scalar-last", action="store_true", help="the last of four is the scalar part")
    reading("--interpolate", type=int, default=0, metavar="N", help="bridge gaps up to N samples")
    reading(
        "--fill-values",
        nargs="+",
        metavar="NUMBER",
        help="what marks a missing sample, or the word none (default: -9999 and the like)",
    )
    reading("--keep-flips", action="store_true", help="do not undo jumps between q and -q")
    filters("--length", type=int, default=length, help=f"the number of taps (default: {length})")
    filters("--mu", type=float, help="the step size, under 2 if normalized (default: best found)")
    filters("--rho", type=float, help="the zero attractor's strength (default: best found)")
    filters("--unnormalized", action="store_true", help="use the paper's update, not normalized")
    filters("--widely-linear", action="store_true", help="model any linear mixing of the channels")
    results("--figure", type=Path, metavar="FILE", help="save a figure: .png, .pdf or .svg")
    results("--json", type=Path, metavar="FILE", help="save each filter's settings and score")
    return reading, filters, results


def predict(options: argparse.Namespace) -> None:
    _check_outputs({"figure": options.figure, "json": options.json}, [options.file])
    signal = _read(options.file, options.columns, options.names_line, options).signal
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
    recordings = _read_pair(options)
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
    _print_identification(fits, pair, options.keep_means)

    _write_weights(weights_file, saved.weights)
    saved_db = pair.gain_db(saved.weights)
    which = "They are the scored ones, from the first half."
    if saved_db > saved.gain_db:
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
    for line in advice(options, *recordings, pair, fits, partial(_identify_command, options)):
        print(line)


def _print_identification(fits: list[Fit], pair: Pair, keep_means: bool) -> None:
    if keep_means:
        mean_alone = pair.gain_of_mean_db()
        print(f"The means are kept. The output's mean alone would score {mean_alone:z.2f} dB.")
    else:
        print("Each recording's mean over its first half is subtracted (--keep-means keeps it).")
    measure, samples = "power" if keep_means else "variance", len(pair.to_explain)
    print(f"The output's {measure} over the residual's power, on the last {samples:,} samples:")
    _print_table(fits)
    if max(fit.gain_db for fit in fits) < HALF_DB:
        print(f"Each explains under half of the output's {measure}.")
    if pair.obstacle:
        print(f"Least squares is left out, as {pair.obstacle}.")


def _default_weights_file() -> Path:
    """Nobody named it, so it is replaced only if it is just as `identify` left it."""
    are_files = WEIGHTS.is_file() and WEIGHTS_CHECKSUM.is_file()
    is_ours = are_files and WEIGHTS_CHECKSUM.read_bytes() == checksum(WEIGHTS).encode()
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


def _family(options: argparse.Namespace) -> Family:
    normalized = not options.unnormalized
    return Family(options.length, options.mu, options.rho, normalized, options.widely_linear)


def _identify_command(options: argparse.Namespace, **changes: Any) -> str:
    """The user's command with some options changed, on a line of its own and ready for a shell."""
    parser = _add_identify(argparse.ArgumentParser().add_subparsers())
    words = ["zaqlms", "identify"]
    for key, value in (vars(options) | changes).items():
        if key in ("input", "output"):
            words.append(f"./{value}" if str(value).startswith("-") else str(value))
        elif key != "run" and value != parser.get_default(key):
            flag = "--" + key.replace("_", "-")
            values = value if isinstance(value, list) else [] if value is True else [str(value)]
            is_like_flag = key != "delay" and any(word.startswith("-") for word in values)
            words += [f"{flag}={','.join(values)}"] if is_like_flag else [flag, *values]
    return f"\n  {shlex.join(words)}"


def _read(
    path: Path, columns: list[str] | None, names_line: int | None, options: argparse.Namespace
) -> Recording:
    """Read a recording, and print what was read, so that the user can see a wrong guess."""
    if path.stat().st_size > LARGE_FILE:
        print(f"Reading {path} ({path.stat().st_size / 1e6:.0f} MB)...", file=sys.stderr)
    wanted = columns[0] if columns and len(columns) == 1 else columns  # as in x,y,z
    fills = options.fill_values and _fill_values(options.fill_values)
    flips: Flips = "keep" if options.keep_flips else "undo"
    found = read_recording(
        path, wanted, options.scalar_last, options.interpolate, fills, flips, names_line
    )
    samples = counted(len(found.signal), "sample")
    print(f"Read {samples} from {path}. The first, at {found.start}, is:")
    parts = np.flatnonzero(from_channels(np.ones(len(found.places))))  # those that are filled
    for part, place in zip(parts, found.places, strict=True):
        names = "".join(f", {name!r}" for name in found.columns[place].names if name)
        print(f"  {PARTS[part]:<7}{found.signal[0, part]:>17.10g}   from column {place + 1}{names}")
    sys.stdout.flush()  # before any progress bar or error
    return found


def _read_pair(options: argparse.Namespace) -> tuple[Array, Array]:
    """The input and the output. With --trim, their lengths may still differ."""
    line = options.names_line if options.output_names_line is None else options.output_names_line
    x = _read(options.input, options.columns, options.names_line, options)
    d = _read(options.output, options.output_columns or options.columns, line, options)
    shared = [place for place in x.places if place in d.places]
    are_chosen = options.columns or options.output_columns  # else a copy is a system of gain 1
    is_copy = shared and are_chosen and filecmp.cmp(options.input, options.output, shallow=False)
    if shared and (is_copy or options.input.samefile(options.output)):
        raise ValueError(
            f"column {shared[0] + 1} of {options.input} is read as both input and output. Give "
            "each side its own, with --columns and --output-columns, or name a second file."
        )
    if x.rate and d.rate and x.rate != d.rate:
        raise ValueError(
            f"{options.input} is sampled at {x.rate:,} Hz and {options.output} at {d.rate:,} Hz. "
            "Resample one of them to the other's rate."
        )
    if len(x.signal) != len(d.signal) and not options.trim:
        raise ValueError(
            f"the input has {len(x.signal)} samples and the output {len(d.signal)}. If they start "
            "together, --trim cuts the end off the longer:" + _identify_command(options, trim=True)
        )
    return x.signal, d.signal


def _fill_values(words: list[str]) -> list[float]:
    try:
        return [float(word) for word in ",".join(words).split(",") if word.lower() != "none"]
    except ValueError:
        raise ValueError(f"--fill-values takes numbers or none, not {' '.join(words)}.") from None
