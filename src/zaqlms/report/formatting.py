"""Names, numbers and tables as they are printed: in text, Markdown, HTML and LaTeX."""

import html
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import PurePath
from typing import NamedTuple

from zaqlms.analysis.measures import CHANGE as CHANGE
from zaqlms.analysis.measures import LEVEL as LEVEL
from zaqlms.analysis.measures import RATIO, WHOLE, Estimate
from zaqlms.errors import suggest
from zaqlms.experiment.settings import Scenario

_LABELS = {
    "qlms": "QLMS",
    "za_qlms": "ZA-QLMS",
    "rza_qlms": "RZA-QLMS",
    "l0_qlms": "L0-QLMS",
    "proportionate_qlms": "Proportionate QLMS",
    "qrls": "QRLS",
    "affine_projection_qlms": "Affine projection",
    "scenario1": "Scenario 1",
    "scenario2": "Scenario 2",
}
_QUANTITIES = {
    "snr_db": "SNR (dB)",
    "active_taps": "Active taps",
    "length": "Filter length",
    "tap_size": "Tap size",
    "input_power": "Input power",
    "colouring.pole": "Pole of the input",
    "impulses.probability": "Chance of an impulse",
    "impulses.power_db": "Impulse-to-noise ratio (dB)",
}
_FAR_FOLDERS = ("..", "~", "data/_linked")
_SETTING = re.compile(r" (\w+)=")
SYMBOLS = {
    "mu": "μ",
    "rho": "ρ",
    "epsilon": "ε",
    "delta": "δ",
    "kappa": "κ",
    "alpha": "α",
    "beta": "β",
    "forgetting": "λ",
}


def label(name: str, labels: Mapping[str, str] | None = None, among: Iterable[str] = ()) -> str:
    """`za_qlms rho=2e-05` becomes `ZA-QLMS, ρ = 2e-5`.

    `labels` are those that the user gave, and `among` the names that are shown beside it.
    """
    first = _SETTING.split(name)[0]
    own = (labels or {}).get(name) or _LABELS.get(first, first)
    return ", ".join(filter(None, [own, setting(name, among)]))


def label_in(scenario: Scenario, name: str) -> str:
    return label(name, scenario.labels, scenario.variants)


def setting(name: str, among: Iterable[str] = ()) -> str:
    """The swept values in a name, such as `μ = 0.02`. Empty if it has none."""
    others = [_values(each) for each in among]
    return ", ".join(
        f"{SYMBOLS.get(key, key)} = {alike(value, (each.get(key, '') for each in others))}"
        for key, value in _values(name).items()
    )


def _values(name: str) -> dict[str, str]:
    _, *rest = _SETTING.split(name)
    return dict(zip(rest[::2], map(shown_path, rest[1::2]), strict=True))


def alike(value: str, among: Iterable[str]) -> str:
    """A small number, written with an exponent if any of those beside it is."""
    if re.fullmatch(r"0\.0\d+", value) and any(re.fullmatch(r"[\d.]+e-\d+", v) for v in among):
        return f"{Decimal(value):e}"
    return re.sub(r"^([\d.]+e-)0(\d)$", r"\1\2", value)


def shown_path(text: str) -> str:
    """A path that leads out of the project gives its name alone, as the rest is private."""
    path = PurePath(text)
    is_far = path.is_absolute() or any(path.is_relative_to(each) for each in _FAR_FOLDERS)
    return path.name if is_far else text


def measure_name(measure: str, scenario: Scenario) -> str:
    """Such as `normalised MSE`."""
    reference = scenario.db_reference if measure == "mse" else scenario.msd_reference
    return measure.upper() if reference == "one" else f"normalised {measure.upper()}"


def level_axis(measure: str, scenario: Scenario) -> str:
    name = measure_name(measure, scenario)
    return f"{name[0].upper()}{name[1:]} (dB)"


def quantity(key: str) -> str:
    """What an axis or a column calls a key of `vary`, or a swept parameter."""
    return _QUANTITIES.get(key) or SYMBOLS.get(key, key)


def escape(text: object) -> str:
    """Users' text stays text in Markdown. Two backslashes and a bracket would begin mathematics."""
    escaped = (re.sub(r"[`*_\[\]<>|$&#~]", r"\\\g<0>", part) for part in str(text).split("\\"))
    return " ".join("&#92;".join(escaped).split())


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
    return [alike(t, texts) if type(value) is float else shown_path(t) for value, t in pairs]


def whole(value: object) -> str:
    return number(value, WHOLE)


def estimated(estimate: Estimate, form: str) -> str:
    """A value with its interval. Where either was left out, the reason stands in its place."""
    low, high = (number(b, form) if math.isfinite(b) else None for b in estimate[1:])
    if form == RATIO and estimate.low == 0:  # which bounds nothing
        low = None
    one_sided = f"at least {low}" if low else f"at most {high}" if high else estimate.reason
    bounds = f"{low} to {high}" if low and high else one_sided
    if estimate.value is None:
        return bounds or "–"
    return number(estimate.value, form) + (f" ({bounds})" if bounds else "")


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


_SYMBOLS = {
    "αβγδεζηθικλμµ": "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu mu",
    "νξπρσςτυφχψωϵϕ": "nu xi pi rho sigma varsigma tau upsilon phi chi psi omega epsilon phi",
    "ΓΔ∆ΘΛΞΠΣΥΦΨΩ": "Gamma Delta Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
    "≥≤≠≈∼≪≫±×·÷∞→←": "geq leq neq approx sim ll gg pm times cdot div infty to gets",
    "ℓ†‡‖∂∇∈∝√∑′∗": "ell dagger ddagger Vert partial nabla in propto surd Sigma prime ast",
}
_LATEX = {
    **{special: "\\" + special for special in "#$%&_{}"},
    **{bracket: "{" + bracket + "}" for bracket in "[]*"},  # or the line break before takes them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "−": "$-$",
    "–": "--",
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{
        symbol: f"$\\{name}$"
        for symbols, names in _SYMBOLS.items()
        for symbol, name in zip(symbols, names.split(), strict=True)
    },
    **{small: f"$_{{{c}}}$" for small, c in zip("₀₁₂₃₄₅₆₇₈₉₊₋ₖₙₚ", "0123456789+-knp", strict=True)},
    **{small: f"$^{{{c}}}$" for small, c in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "0123456789+-n", strict=True)},
}
_NOTE_WIDTH = 55  # characters that fit a journal's column


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    names: int = 1  # how many columns, from the left, name a row
    notes: Sequence[str] = ()  # sentences that go wherever the table goes

    def markdown(self) -> str:
        header, *rows = ([_unbroken(escape(c)) for c in line] for line in (self.header, *self.rows))
        return "\n\n".join([table(header, rows), *map(escape, self.notes)])

    def latex(self) -> str:
        """A tabular that needs no package. Intervals go on a line of their own, to fit a page."""
        lines = [r"{\footnotesize\setlength{\tabcolsep}{3pt}%"]
        alignment = ("l" * self.names).ljust(len(self.header), "r")
        lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\hline"]
        lines += [*_latex_lines([_halved(cell) for cell in self.header]), r"\hline"]
        for row in self.rows:
            names, cells = row[: self.names], row[self.names :]
            parts = [re.split(r", (?=\S+ = )", name, maxsplit=1) for name in names]
            parts += [re.split(r" (?=\()", re.sub(r" to (?=.*\))", ", ", c)) for c in cells]
            lines += _latex_lines(parts)
        lines.append(r"\hline")
        for note in self.notes:  # no wider than the columns are likely to be
            for line in textwrap.wrap(note, max(_NOTE_WIDTH, 15 * len(self.header))):
                lines.append(rf"\multicolumn{{{len(self.header)}}}{{l}}{{{_latex(line)}}} \\")
        return "\n".join([*lines, r"\end{tabular}}", ""])

    def html(self, caption: str) -> str:
        def line(tag: str, cells: list[str]) -> str:
            texts = (html.escape(_unbroken(cell)) for cell in cells)
            return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        head = f"<thead>{line('th', self.header)}</thead>"
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<p>{html.escape(caption)}</p><table>{head}<tbody>{body}</tbody></table>{notes}"

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([*aligned, *(textwrap.fill(note, 100) for note in self.notes)])


def _unbroken(cell: str) -> str:
    """A narrow column must not break an interval or a setting in two."""
    return re.sub(r"\(.*\)| = ", lambda part: part[0].replace(" ", "\N{NO-BREAK SPACE}"), cell)


def _halved(heading: str) -> list[str]:
    words = heading.split()
    cut = (len(words) + 1) // 2
    return [" ".join(words[:cut]), " ".join(words[cut:])]


def _latex_lines(cells: list[list[str]]) -> list[str]:
    """Each cell is given as one or two lines."""
    lines = ([(*cell, "")[level] for cell in cells] for level in (0, 1))
    return [" & ".join(map(_latex, line)) + r" \\" for line in lines if any(line)]


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


class Texts(Mapping[str, str]):
    """Markdown that is written when it is asked for. A text that does not apply is empty."""

    def __init__(self, **writers: Callable[[], str]) -> None:
        self._writers = writers

    def __getitem__(self, name: str) -> str:
        if name not in self._writers:
            raise KeyError(f"there is no text {name!r}. {suggest(name, self)}")
        return self._writers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._writers)

    def __len__(self) -> int:
        return len(self._writers)

    def __repr__(self) -> str:
        return f"<texts: {', '.join(self)}>"
