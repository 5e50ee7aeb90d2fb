"""A table of plain text, written out for a page, a paper, a notebook or a terminal."""

import html
import re
from typing import NamedTuple

from zaqlms.report.formatting.text import escape, table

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


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    names: int = 1  # how many columns, from the left, name a row

    def without(self, *headings: str) -> "Table":
        """The table less these columns."""
        kept = [index for index, heading in enumerate(self.header) if heading not in headings]
        rows = [[row[index] for index in kept] for row in self.rows]
        return Table([self.header[index] for index in kept], rows, self.names)

    def markdown(self) -> str:
        header, *rows = ([_unbroken(escape(c)) for c in line] for line in (self.header, *self.rows))
        return table(header, rows)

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
        return "\n".join([*lines, r"\hline", r"\end{tabular}}", ""])

    def html(self, caption: str) -> str:
        def line(tag: str, cells: list[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        head = f"<thead>{line('th', self.header)}</thead>"
        return f"<p>{html.escape(caption)}</p><table>{head}<tbody>{body}</tbody></table>"

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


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
