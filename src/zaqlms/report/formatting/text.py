"""Numbers, names and tables as Markdown."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from zaqlms.analysis.estimate import Estimate
from zaqlms.analysis.measures import CHANGE as CHANGE
from zaqlms.analysis.measures import LEVEL as LEVEL
from zaqlms.analysis.measures import RATIO, WHOLE
from zaqlms.report.formatting.labels import alike, label


def escape(text: object) -> str:
    """Users' text stays text."""
    return re.sub(r"([\\`*_\[\]<>|$&#~])", r"\\\1", " ".join(str(text).split()))


def named(name: object, labels: Mapping[str, str] | None = None) -> str:
    return escape(label(str(name), labels))


def number(value: object, form: str = ".3g") -> str:
    """Words such as "not reached" pass through, and a missing value is a dash."""
    if not isinstance(value, int | float):
        return "–" if value is None else str(value)
    text = re.sub(r"e\+?(-?)0?", r"e\1", format(value, form))  # 1e+05 becomes 1e5
    if re.fullmatch(r"[+-][0.]+", text):  # zero has no sign
        return text[1:]
    return text if "e" in text else text.replace("-", "−")


def numbers(values: Sequence[object], among: Iterable[object] = ()) -> list[str]:
    """Settings in full, all in one notation with each other and with `among`."""
    texts = [number(v, ".12g") if type(v) in (int, float) else str(v) for v in (*values, *among)]
    pairs = zip(values, texts, strict=False)
    return [alike(text, texts) if type(value) is float else text for value, text in pairs]


def whole(value: object) -> str:
    return number(value, WHOLE)


def interval(estimate: Estimate, form: str) -> str:
    low, high = (number(b, form) if math.isfinite(b) else None for b in estimate[1:])
    if form == RATIO and estimate.low == 0:  # which bounds nothing
        low = None
    if low and high:
        return f"{low} to {high}"
    return f"at least {low}" if low else f"at most {high}" if high else "none"


def estimated(estimate: Estimate, form: str) -> str:
    """A value with its interval, or as much of the two as is known."""
    bounds = interval(estimate, form)
    if estimate.value is None:
        return "–" if bounds == "none" else bounds
    return number(estimate.value, form) + ("" if bounds == "none" else f" ({bounds})")


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
