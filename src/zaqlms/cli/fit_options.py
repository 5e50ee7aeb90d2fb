"""The options of `zaqlms predict` and `zaqlms identify`, and the recordings that they name."""

import argparse
import filecmp
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from zaqlms.embedding import from_channels
from zaqlms.fitting import CANDIDATES, LEAST_SQUARES
from zaqlms.quaternion import Array
from zaqlms.recordings.read import Recording, read_recording
from zaqlms.recordings.table import CLOCK_NAME, Column, bare, counted, listed

_FORMATS = "text, .npy, .npz, .mat, WAV, FLAC or Ogg"

LARGE_FILE = 10_000_000  # bytes
PARTS = ("scalar", "i", "j", "k")


def add_predict(commands: Any) -> argparse.ArgumentParser:
    summary = "predict a recording, and compare the filters with repeating the last sample"
    parser = commands.add_parser("predict", help=summary, description=summary)
    parser.add_argument("file", metavar="FILE", type=Path, help=f"the recording: {_FORMATS}")
    _add_reading_options(parser)
    filters = _add_filter_options(parser, length=8)
    filters.add_argument(
        "--steps", type=int, default=1, help="how many samples ahead to predict (default: 1)"
    )
    _add_result_options(parser)
    return parser


def add_identify(commands: Any) -> argparse.ArgumentParser:
    summary = "estimate the system between two recordings, and save its weights"
    parser = commands.add_parser("identify", help=summary, description=summary)
    parser.add_argument("input", metavar="INPUT", type=Path, help=f"the system's input: {_FORMATS}")
    parser.add_argument("output", metavar="OUTPUT", type=Path, help="its output")
    reading = _add_reading_options(parser)
    reading.add_argument(
        "--output-columns", nargs="+", metavar="COLUMN", help="for OUTPUT (default: as --columns)"
    )
    reading.add_argument(
        "--output-names-line", type=int, metavar="N", help="for OUTPUT (default: as --names-line)"
    )
    reading.add_argument(
        "--trim", action="store_true", help="cut the end off the longer of the two recordings"
    )
    reading.add_argument(
        "--delay",
        type=int,
        default=0,
        metavar="N",
        help="take out a delay: pair input sample n with output sample n + N, where N is negative "
        "if the output leads (default: 0)",
    )
    filters = _add_filter_options(parser, length=32)
    filters.add_argument(
        "--keep-means",
        action="store_true",
        help="do not subtract the means, and score against the output's power, not its variance: "
        "for orientations and other signals whose mean passes through the system",
    )
    results = _add_result_options(parser)
    results.add_argument(
        "--weights",
        type=Path,
        metavar="FILE",
        help="where to save the weights: .csv or .npy (default: weights.csv, unless that is a file "
        "of yours)",
    )
    results.add_argument(
        "--algorithm",
        choices=[*CANDIDATES, LEAST_SQUARES],
        help="whose weights to save (default: the best adaptive filter's)",
    )
    return parser


def identify_command(options: argparse.Namespace, **changes: Any) -> str:
    """The user's command with some options changed, on a line of its own and ready for a shell."""
    parser = add_identify(argparse.ArgumentParser().add_subparsers())
    words = ["zaqlms", "identify"]
    for key, value in (vars(options) | changes).items():
        flag, default = "--" + key.replace("_", "-"), parser.get_default(key)
        if key in ("input", "output"):
            words.append(f"./{value}" if str(value).startswith("-") else str(value))
        elif value is True:
            words.append(flag)
        elif key != "run" and str(value) != str(default):
            values = value if isinstance(value, list) else [str(value)]
            is_like_flag = key != "delay" and any(word.startswith("-") for word in values)
            words += [f"{flag}={','.join(values)}"] if is_like_flag else [flag, *values]
    return f"\n  {shlex.join(words)}"


def _add_reading_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("reading")
    add = group.add_argument
    add("--columns", nargs="+", metavar="COLUMN", help="one to four names, or positions from 1")
    add(
        "--names-line",
        type=int,
        metavar="N",
        help="the line of a text file that names the columns, counted from 1, or 0 if none does "
        "(default: found from the layout)",
    )
    add("--scalar-last", action="store_true", help="the last of four columns is the scalar part")
    add("--interpolate", type=int, default=0, metavar="N", help="bridge gaps of up to N samples")
    add(
        "--fill-values",
        nargs="+",
        metavar="NUMBER",
        help="the numbers that mark a missing sample, or the word none (default: the usual ones, "
        "such as -9999, where they are far from the other samples)",
    )
    add("--keep-flips", action="store_true", help="do not undo jumps between q and -q")
    return group


def _add_filter_options(parser: argparse.ArgumentParser, length: int) -> Any:
    group = parser.add_argument_group("filters")
    add = group.add_argument
    add("--length", type=int, default=length, help=f"the number of taps (default: {length})")
    add("--mu", type=float, help="the step size, under 2 if normalized (default: the best found)")
    add("--rho", type=float, help="the zero attractor's strength (default: the best found)")
    add(
        "--unnormalized",
        action="store_true",
        help="do not divide the step size by the regressor's energy; this is the paper's update",
    )
    add(
        "--widely-linear",
        action="store_true",
        help="use widely linear filters, which can model any linear mixing of the channels",
    )
    return group


def _add_result_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("results")
    add = group.add_argument
    add("--figure", type=Path, metavar="FILE", help="save a figure: .png, .pdf or .svg")
    add("--json", type=Path, metavar="FILE", help="save each filter's settings and score")
    return group


def read(
    path: Path, columns: list[str] | None, names_line: int | None, options: argparse.Namespace
) -> Recording:
    """Read a recording, and print what was read, so that the user can see a wrong guess."""
    if path.stat().st_size > LARGE_FILE:
        print(f"Reading {path} ({path.stat().st_size / 1e6:.0f} MB)...", file=sys.stderr)
    wanted = columns[0] if columns and len(columns) == 1 else columns  # as in x,y,z
    recording = read_recording(
        path,
        wanted,
        options.scalar_last,
        interpolate=options.interpolate,
        fill_values=options.fill_values and _fill_values(options.fill_values),
        flips="keep" if options.keep_flips else "undo",
        names_line=names_line,
    )
    _print_recording(path, recording)
    return recording


def read_pair(options: argparse.Namespace) -> tuple[Array, Array]:
    """The input and the output. With --trim, their lengths may still differ."""
    output_line = options.output_names_line
    if output_line is None:
        output_line = options.names_line
    x = read(options.input, options.columns, options.names_line, options)
    d = read(options.output, options.output_columns or options.columns, output_line, options)
    _refuse_shared_column(options, x, d)
    if x.rate and d.rate and x.rate != d.rate:
        raise ValueError(
            f"{options.input} is sampled at {x.rate:,} Hz and {options.output} at {d.rate:,} Hz. "
            "Resample one of them to the other's rate."
        )
    if len(x.signal) != len(d.signal) and not options.trim:
        raise ValueError(
            f"the input has {len(x.signal)} samples and the output {len(d.signal)}. If they start "
            "together, --trim cuts the end off the longer:" + identify_command(options, trim=True)
        )
    return x.signal, d.signal


def _refuse_shared_column(options: argparse.Namespace, x: Recording, d: Recording) -> None:
    shared = [place for place in x.places if place in d.places]
    if not shared:
        return
    are_chosen = options.columns or options.output_columns  # else a copy is a system of gain 1
    is_copy = are_chosen and filecmp.cmp(options.input, options.output, shallow=False)
    if not (is_copy or options.input.samefile(options.output)):
        return
    problem = f"column {shared[0] + 1} of {options.input} is read as both input and output."
    inputs, outputs = _two_sides(options, x, d)
    if not (inputs and outputs):
        raise ValueError(f"{problem} Give the other recording as a second file.")
    # A side that stays is given as the user wrote it, since --scalar-last reorders the places.
    columns = options.columns if set(inputs) == set(x.places) else _spelt(x.columns, inputs)
    output_columns = options.output_columns or _spelt(d.columns, outputs)
    raise ValueError(
        f"{problem} Give each side its own columns, from {listed(x.columns)}. For example:"
        + identify_command(options, columns=columns, output_columns=output_columns)
    )


def _two_sides(options: argparse.Namespace, x: Recording, d: Recording) -> tuple[list[int], ...]:
    """The likeliest places of the input and the output. The side that the user chose is kept."""
    inputs, outputs = list(dict.fromkeys(x.places)), list(dict.fromkeys(d.places))
    unused = [
        place
        for place, column in enumerate(x.columns)
        if place not in inputs + outputs and _could_be_channel(column)
    ]
    if options.output_columns:
        return [n for n in inputs if n not in outputs] or unused[: len(outputs)], outputs
    if options.columns:
        later_first = sorted(unused, key=lambda place: place < max(inputs))
        return inputs, later_first[: len(inputs)]
    inputs.sort()
    return inputs[: len(inputs) // 2], inputs[len(inputs) // 2 :]


def _could_be_channel(column: Column) -> bool:
    is_clock = any(not name or CLOCK_NAME.search(bare(name)) for name in column.names[:1])
    return not (is_clock or column.stamp or column.is_text or column.spare)


def _spelt(columns: Sequence[Column], places: list[int]) -> list[str]:
    """Their names, if each has one of its own, and otherwise their positions."""
    names = [column.names[0] if column.names else "" for column in columns]
    if all(names[place] and names.count(names[place]) == 1 for place in places):
        return [names[place] for place in places]
    return [str(place + 1) for place in places]


def _print_recording(path: Path, recording: Recording) -> None:
    samples = counted(len(recording.signal), "sample")
    print(f"Read {samples} from {path}. The first, at {recording.start}, is:")
    parts = np.flatnonzero(from_channels(np.ones(len(recording.places))))  # those that are filled
    for part, place in zip(parts, recording.places, strict=True):
        names = recording.columns[place].names
        column = ", ".join([f"column {place + 1}", *(repr(name) for name in names if name)])
        print(f"  {PARTS[part]:<7}{recording.signal[0, part]:>17.10g}   from {column}")
    sys.stdout.flush()  # before any progress bar or error


def _fill_values(words: list[str]) -> list[float]:
    try:
        return [float(word) for word in ",".join(words).split(",") if word.lower() != "none"]
    except ValueError:
        raise ValueError(
            f"--fill-values takes numbers or the word none, not {' '.join(words)}."
        ) from None
