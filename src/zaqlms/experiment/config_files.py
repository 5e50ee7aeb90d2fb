"""Read and merge config files, leaving nothing to YAML's guesses about what a value means."""

import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import yaml

from zaqlms.experiment.algorithms import accepted_keys
from zaqlms.experiment.settings import VARIABLE, ConfigError
from zaqlms.filters import BUILT_IN
from zaqlms.recordings.lines import read_text

_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_NULLS = ("null", "none", "~", "")
_MERGE = "tag:yaml.org,2002:merge"
_ODD_SPACE = r"[^\S \t\r\n]|[\u200b\u2060\ufeff]"  # as copied from a web page or a PDF
# The arguments of our filters, which a user's filter may pass on.
_ARGUMENTS = {key for kind in BUILT_IN.values() for key in accepted_keys(kind) or ()}
_SWITCHES = ("normalized", "widely_linear")
_VARIED = set(VARIABLE) - {"delay_line"}  # a number under that name is for the user's `signals`


class Bare(str):
    """Text without quotes, which may spell a number, a truth value or null."""


class Loader(yaml.SafeLoader):
    """Reads every scalar as text (YAML would take 010 for 8), and refuses a repeated key."""

    yaml_implicit_resolvers: ClassVar = {
        "<": [(_MERGE, re.compile("<<$"))],
        None: [("!bare", re.compile(""))],
    }

    def construct_bare(self, node: Any) -> Bare:
        if re.search(f"(:|^-)({_ODD_SPACE})|({_ODD_SPACE})#", node.value):
            _refuse_odd_space(self.name, node.value, node.start_mark.line)
        return Bare(node.value)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if key.tag == "!bare":
                _refuse_odd_space(self.name, name, line - 1)
            if name in lines:
                raise ConfigError(
                    f"{key.start_mark.name}: the key {name!r} is given twice, "
                    f"on lines {lines[name]} and {line}. Keep one, or join the two."
                )
            lines[name] = line
        return super().construct_mapping(node, deep)


Loader.add_constructor("!bare", Loader.construct_bare)


def _refuse_odd_space(file: object, text: str, lines_above: int = 0) -> None:
    if odd := re.search(_ODD_SPACE, text):
        line = lines_above + text.count("\n", 0, odd.start()) + 1
        kind = unicodedata.name(odd[0], "control character").lower()
        raise ConfigError(
            f"{file} has a {kind} (U+{ord(odd[0]):04X}) on line {line}, which YAML does not take "
            "for a space. Type an ordinary space in its place."
        ) from None


def read_file(path: Path) -> dict[str, Any]:
    text = read_text(path)
    is_json = text.lstrip().startswith("{")  # which is YAML, but for its tabs
    try:
        loader = Loader(text.replace("\t", " ") if is_json else text)
        loader.name = str(path)
        content = loader.get_single_data()
    except yaml.YAMLError as error:
        if mark := getattr(error, "problem_mark", None):  # an odd space may be some lines above
            above = "\n".join(text.split("\n")[: mark.line + 1])
            _refuse_odd_space(path, re.sub(r"""(?m)(^| )#.*|".*?"|'.*?'""", "", above))
        cause = " ".join(str(error).split())
        fix = ". Indent with spaces, not tabs." if repr("\t") in cause else ""
        raise ConfigError(f"{path} is not valid YAML: {cause}{fix}") from None
    if not isinstance(content, dict):
        raise ConfigError(f"{path} must hold keys and values, such as `seed: 7`.")
    return content


def as_written(config: Mapping[str, Any], files: Sequence[Path]) -> dict[str, Any]:
    """Snakemake's `config`, with the spelling and the order that its keys have in the files.

    Snakemake reads them by YAML's rules, which take 010 for 8 and the name `no` for False. It also
    puts the keys of `--config` first, which would reorder the algorithms in every table.
    """
    restored = _bare(config)  # --config keeps no quotes
    for file in reversed(files):  # so that the first file has the last word on the order
        written = read_file(file)
        if "__use_yte__" not in written:  # a template's text is not its value
            restored = _restored(restored, _as_snakemake_reads(file), written)
    return restored


def _bare(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _bare(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_bare(item) for item in value]
    return Bare(value) if isinstance(value, str) else value


def _as_snakemake_reads(file: Path) -> Any:
    try:
        return json.loads(read_text(file))
    except ValueError:
        return yaml.safe_load(read_text(file))


def _restored(value: Any, guessed: Any, written: Any) -> Any:
    """`value`, with the file's text wherever it holds what YAML guessed for that text."""
    if not (isinstance(value, Mapping) and isinstance(guessed, Mapping)):
        return written if repr(value) == repr(guessed) else value
    restored, others = {}, dict(value)
    for key, spelling in zip(guessed, written, strict=False):
        if key in others:
            restored[spelling] = _restored(others.pop(key), guessed[key], written[spelling])
    return merged(restored, {str(key): item for key, item in others.items()})


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def typed(value: Any, keys: tuple[str, ...] = ()) -> Any:
    """A config, with text turned into what it spells wherever the key does not take it as text."""
    if isinstance(value, Mapping):
        return {str(key): typed(item, (*keys, str(key))) for key, item in value.items()}
    if isinstance(value, list):
        return [typed(item, (*keys, "item")) for item in value]
    if isinstance(value, str) and _is_text(value, keys):
        return str(value).strip() if isinstance(value, Bare) else value
    spelt = _spelt(value.strip()) if isinstance(value, str) else value
    if not isinstance(spelt, float) or abs(spelt) >= 2**53 or spelt % 1:
        return spelt
    # 2.5e5 is a whole number. So is 1.0, unless `vary` hands it to the user's function.
    is_theirs = len(keys) > 3 and keys[2] == "vary" and keys[3] not in _VARIED
    return spelt if is_theirs and re.fullmatch(r"[^e]*\.\d*", str(value).lower()) else int(spelt)


def _spelt(text: str) -> Any:
    if text.lower() in _NULLS:
        return None
    if not _NUMBER.fullmatch(text):
        return _WORDS.get(text.lower(), text)
    return int(text) if text.isdigit() else float(text)


def _is_text(text: str, keys: tuple[str, ...]) -> bool:
    """Whether the value at these keys is meant as text, whatever else it may spell."""
    is_quoted = not isinstance(text, Bare)
    is_null, is_number = text.strip().lower() in _NULLS, _NUMBER.fullmatch(text.strip())
    # YAML libraries read 5e-5 as text, and so write it back in quotes.
    is_own_text = is_quoted and not (is_number and "e" in text.lower())
    match keys[2:] if keys[:1] == ("scenarios",) else keys:
        case ("table", "rows", _) | ("record" | "reads", _) | ("notebooks", _, "reads", _):
            return True
        case ("algorithms", _, "label") | ("overlay", _) | ("reads",) | ("notebooks", _, "reads"):
            return is_quoted or not is_null
        case ("taps" | "colouring" | "reference",):
            return not is_null and (is_quoted or not is_number)
        case ("vary", key, *_):
            return is_own_text and not (is_number and key in _VARIED)
        case ("algorithms", _, "sweep", key, *_) | ("algorithms", _, key, *_):
            is_ours = key in ("initial_weights", "sweep", *_SWITCHES)
            return is_own_text and not is_ours and not (is_number and key in _ARGUMENTS)
    return False
