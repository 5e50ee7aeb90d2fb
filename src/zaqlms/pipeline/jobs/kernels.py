"""Compile a scenario's filters once, ahead of its trials, and check them on the way."""

import sys

from zaqlms.experiment.algorithms import prepare_filters
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signal_function import warn_if_order_matters
from zaqlms.messages import plain_messages


def compile_filters(settings: TrialSettings) -> None:
    """Fill the cache of machine code, and print a warning for each rule that will run slowly."""
    # A job's standard error goes to its log, and these messages are for the terminal.
    with plain_messages(sys.stdout):
        prepare_filters(settings)
        warn_if_order_matters(settings)
