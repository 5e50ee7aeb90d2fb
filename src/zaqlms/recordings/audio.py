"""Channels from WAV, its relatives, FLAC and Ogg, through libsndfile."""

import io
import struct
from typing import IO

from zaqlms.recordings.binary import ArrayTable
from zaqlms.recordings.table import Column

_WAV_MARKS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_OTHER_MARKS = {b"fLaC": "FLAC", b"OggS": "Ogg"}
MARKS = (*_WAV_MARKS, *_OTHER_MARKS)
SUFFIXES = (".wav", ".amb", ".flac", ".ogg", ".oga", ".opus")
_LAST_OGG_PAGE = 0x04  # the flag of a stream's last page
_OGG_HEADER = 27  # bytes
_UNKNOWN_FRAMES = 2**63 - 1


def read_audio(file: IO[bytes]) -> ArrayTable:
    """Whole-number samples are scaled so that full scale is 1."""
    import soundfile  # loads a shared library, which no other format needs

    data = bytearray(file.read())
    kind = _OTHER_MARKS.get(bytes(data[:4]), "WAV")
    try:
        if data.startswith(_WAV_MARKS):
            _settle_length(data)
        elif kind == "Ogg":
            _require_one_whole_stream(data)
        with soundfile.SoundFile(io.BytesIO(data)) as sound:
            if sound.frames == _UNKNOWN_FRAMES:
                raise EOFError("it does not state its length")
            samples = sound.read(sound.frames, always_2d=True)
            if kind == "Ogg" and len(samples) < sound.frames:
                raise EOFError(f"only {len(samples):,} of its {sound.frames:,} samples are intact")
    except (soundfile.LibsndfileError, EOFError, struct.error) as error:
        cause = getattr(error, "error_string", str(error)).rstrip(".")
        raise ValueError(
            f"it cannot be read as {kind} ({cause}). Copy or export it again."
        ) from None
    names = [Column([f"channel {n + 1}"]) for n in range(samples.shape[1])]
    return ArrayTable(names, list(samples.T), rate=sound.samplerate)


def _require_one_whole_stream(data: bytearray) -> None:
    """Walk an Ogg file's pages, since libsndfile would read a part of the file without a word."""
    at, has_ended = 0, False
    while data.startswith(b"OggS", at) and at + _OGG_HEADER <= len(data):
        if has_ended:
            raise EOFError("it holds several recordings, one after another")
        # A page is a header, the sizes of its segments, and then the segments.
        flags, segments = struct.unpack_from("5xB20xB", data, at)
        at += _OGG_HEADER
        sizes = data[at : at + segments]
        at += segments + sum(sizes)
        has_ended = bool(flags & _LAST_OGG_PAGE)
    if at > len(data) or not has_ended:
        raise EOFError("it is cut short or damaged")


def _settle_length(data: bytearray) -> None:
    """Write the true length into a streamed WAV's header, and refuse a file that is cut short.

    libsndfile would read no samples from the one, and what is left of the other without a word.
    """
    form = ">I" if data.startswith(b"RIFX") else "<I"
    chunks, at = {}, 12
    while b"data" not in chunks:
        if at + 8 > len(data):
            raise EOFError("it ends before its samples")
        name, size = struct.unpack_from(f"{form[0]}4sI", data, at)
        chunks[name] = at + 8
        at += 8 + size + size % 2
    field = chunks[b"data"] - 4  # where the samples' length is stated
    present = len(data) - chunks[b"data"]
    if data.startswith((b"RF64", b"BW64")):
        data[:4] = b"RF64"  # BW64 has the same layout
        if b"ds64" in chunks and size == 0xFFFFFFFF:
            form, field = "<Q", chunks[b"ds64"] + 8
    (stated,) = struct.unpack_from(form, data, field)
    # A program that writes to a pipe states no length, or about the largest that fits.
    largest = any(abs(stated - 2**bits) <= 2**16 for bits in (31, 32, 63, 64))
    if stated == 0 or (stated > present and largest):
        struct.pack_into(form, data, field, present)
    elif stated > present:
        raise EOFError(f"it is cut short, with {present:,} of {stated:,} bytes of samples")
