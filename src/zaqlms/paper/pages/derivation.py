"""The checks of the calculus, as tables."""

from collections.abc import Iterable

from zaqlms.paper.calculus import Identity, Slip
from zaqlms.report.formatting import number, table


def _error(value: float) -> str:
    return number(value, ".2g")


def identities(checked: Iterable[Identity]) -> str:
    """A Markdown table of each statement's error, beside those of two wrong versions of it."""
    return table(
        ["Statement", "Holds", "Error", "Error, sign reversed", "Error, factors swapped"],
        (
            (
                f"${each.latex}$",
                "yes" if each.holds else "**no**",
                _error(each.error()),
                _error(each.error(-each.stated)) if each.stated.any() else "–",
                "–" if each.swapped is None else _error(each.error(each.swapped)),
            )
            for each in checked
        ),
    )


def slips(checked: Iterable[Slip]) -> str:
    """A Markdown table of each slip's or misreading's error, beside that of the right form."""
    return table(
        ["First statement", "Error", "Second statement", "Error", "Confirmed"],
        (
            (
                *(cell for each in slip for cell in (f"${each.latex}$", _error(each.error()))),
                "yes" if slip.confirmed else "**no**",
            )
            for slip in checked
        ),
    )
