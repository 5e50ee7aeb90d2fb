"""The printed names of algorithms and scenarios."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the command zaqlms uses these labels, and starts without pydantic
    from zaqlms.experiment.settings import Scenario

_LABELS = {
    "qlms": "QLMS",
    "za_qlms": "ZA-QLMS",
    "rza_qlms": "RZA-QLMS",
    "l0_qlms": "L0-QLMS",
    "proportionate_qlms": "Proportionate QLMS",
    "qrls": "QRLS",
    "affine_projection_qlms": "Affine projection",
    "least_squares": "Least squares",
    "repeat_last": "Repeat the last sample",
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


def label_in(scenario: "Scenario", name: str) -> str:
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
    return dict(zip(rest[::2], rest[1::2], strict=True))


def alike(value: str, among: Iterable[str]) -> str:
    """A small number, written with an exponent if any of those beside it is."""
    if re.fullmatch(r"0\.0\d+", value) and any(re.fullmatch(r"[\d.]+e-\d+", v) for v in among):
        return f"{Decimal(value):e}"
    return re.sub(r"^([\d.]+e-)0(\d)$", r"\1\2", value)


def measure_name(measure: str, settings: "Mapping[str, Any] | Scenario") -> str:
    """Such as `normalised MSE`, given a scenario or a row of its comparison.csv."""
    reference = dict(settings).get("db_reference" if measure == "mse" else "msd_reference")
    return measure.upper() if reference == "one" else f"normalised {measure.upper()}"


def level_axis(measure: str, scenario: "Scenario") -> str:
    name = measure_name(measure, scenario)
    return f"{name[0].upper()}{name[1:]} (dB)"


def quantity(key: str) -> str:
    """What an axis or a column calls a key of `vary`, or a swept parameter."""
    return _QUANTITIES.get(key) or SYMBOLS.get(key, key)
