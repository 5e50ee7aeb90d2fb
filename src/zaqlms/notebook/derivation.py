"""The checks of the paper's calculus, as tables."""

from zaqlms.paper import calculus
from zaqlms.paper.pages.derivation import identities, slips


def checks(seed: int = 0) -> dict[str, str]:
    """Check each step of the derivation by finite differences.

    Parameters
    ----------
    seed : int
        That of the random point at which each statement is checked.

    Returns
    -------
    dict
        A table in Markdown under each of "rules", "terms", "gradient" and "slips".
    """
    point = calculus.Point(seed)
    return {
        "rules": identities(calculus.basics(seed)),
        "terms": identities(point.terms()),
        "gradient": identities(point.conclusions()),
        "slips": slips(point.slips()),
    }
