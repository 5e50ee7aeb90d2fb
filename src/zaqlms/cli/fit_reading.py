"""Read the commands' recordings aloud, and refuse an input and an output that are no pair."""

import argparse
import filecmp
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from zaqlms.cli.fit_options import identify_command
from zaqlms.embedding import from_channels
from zaqlms.quaternion import Array
from zaqlms.recordings.clock import CLOCK_NAME
from zaqlms.recordings.columns import listed
from zaqlms.recordings.read import Recording, read_recording
from zaqlms.recordings.table import Column, bare, counted

LARGE_FILE = 10_000_000  # bytes
PARTS = ("scalar", "i", "j", "k")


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
        f"{problem} Give each side its own columns, from {listed(list(x.columns))}. For example:"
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
    for part, place, names in zip(parts, recording.places, recording.names, strict=True):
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
