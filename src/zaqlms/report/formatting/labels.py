"""The printed names of algorithms and scenarios."""

import re
from collections.abc import Mapping

_LABELS = {
    "qlms": "QLMS",
    "za_qlms": "ZA-QLMS",
    "rza_qlms": "RZA-QLMS",
    "l0_qlms": "L0-QLMS",
    "proportionate_qlms": "Proportionate QLMS",
    "qrls": "QRLS",
    "affine_projection_qlms": "Affine projection",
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


def label(name: str, labels: Mapping[str, str] | None = None) -> str:
    """`za_qlms rho=2e-05` becomes `ZA-QLMS, ρ = 2e-5`. `labels` are those that the user gave."""
    first, *rest = re.split(r" (\w+)=", name)
    values = (re.sub(r"^([\d.]+e-)0(\d)$", r"\1\2", value) for value in rest[1::2])
    settings = (f"{SYMBOLS.get(k, k)} = {v}" for k, v in zip(rest[::2], values, strict=True))
    return ", ".join([(labels or {}).get(name) or _LABELS.get(first, first), *settings])


def quantity(key: str) -> str:
    """What an axis or a column calls a key of `vary`."""
    return _QUANTITIES.get(key) or SYMBOLS.get(key, key)
