"""Compile a scenario's filters once, ahead of its trials, and check them on the way."""

import sys

from zaqlms.compiler import notices
from zaqlms.errors import NotCompiledWarning, plain_messages
from zaqlms.experiment.algorithms import prepare_filters
from zaqlms.experiment.own_signals import SignalFunction, require_taps, warn_if_order_matters
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.trials import require_recordable


def compile_filters(settings: TrialSettings, criterion: str = "mse") -> None:
    """Fill the cache of machine code, and print a warning for each rule that will run slowly."""
    # A job's standard error goes to its log, and these messages are for the terminal.
    with plain_messages(sys.stdout):
        prepare_filters(settings)
        with notices.withheld(NotCompiledWarning):  # it has just been given
            require_recordable(settings)
        warn_if_order_matters(settings)
        if criterion == "msd" and settings.signals is not None:
            first = SignalFunction.load(settings.signals).draw(settings, 0)
            require_taps(settings, criterion, first.taps is not None)
