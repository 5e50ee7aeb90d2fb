"""Errors that say what went wrong and how to mend it."""

import difflib
from collections.abc import Iterable


class DivergenceError(ArithmeticError):
    """A filter ran away. It is left as it was before the call.

    `sample` is the index within that call, `trial` the index within a stack (or None), and
    `stable_mu` a step at which the built-in filters are sure to be stable on that input.
    """

    def __init__(
        self, message: str, sample: int = 0, trial: int | None = None, stable_mu: float = 0.0
    ) -> None:
        super().__init__(message)
        self.sample, self.trial, self.stable_mu = sample, trial, stable_mu


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else all of them."""
    by_lowercase = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).lower(), by_lowercase, n=1)
    if near:
        return f"Did you mean {by_lowercase[near[0]]!r}?"
    return f"Choose from: {', '.join(by_lowercase.values())}."
