"""Import this from `zaqlms.filters`."""

from zaqlms.filters import BUILT_IN as BUILT_IN
