"""The oldest pickled filters name their `State` here."""

from zaqlms.compiler.interface import State as State
