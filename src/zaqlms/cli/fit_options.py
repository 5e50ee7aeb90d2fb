"""The options of `zaqlms predict` and `zaqlms identify`."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from zaqlms.fitting import CANDIDATES, LEAST_SQUARES

_FORMATS = "text, .npy, .npz, .mat, WAV, FLAC or Ogg"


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
