"""`vary`: a scenario for each value of one key.

Each point keeps the scenario's name and seed, and so its random numbers. The scenario itself stands
at its own value of the key, or else at the first.
"""

from collections.abc import Mapping
from typing import Any

from zaqlms.experiment.settings import REPLACED_BY_SIGNALS, Scenario, Settings

FIXED = (
    *("name", "algorithms", "signals", "point", "criterion", "vary", "table"),
    *("msd_reference", "record", "overlay", "reads"),
)
VARIABLE = [key for key in Scenario.model_fields if key not in FIXED]
VARIABLE += ["colouring.pole", "impulses.probability", "impulses.power_db"]


def is_setting(key: str, body: Mapping[str, Any]) -> bool:
    """Whether varying `key` changes the scenario's key, and not just a parameter of its `signals`.

    `change_at` can be either, so there it takes a value of the scenario's own.
    """
    if body.get("signals") is None:
        return key in VARIABLE
    if key == "change_at":
        return body.get(key) is not None
    return key in VARIABLE and key.partition(".")[0] not in REPLACED_BY_SIGNALS


def points(scenario: Scenario) -> list[Scenario]:
    """One for each value of `vary`, if there is any."""
    return [point(scenario, value) for value in scenario.varied[1]]


def point(scenario: Scenario, value: Any) -> Scenario:
    return scenario.changed(vary=None, **_changes(dict(scenario), scenario.varied[0], value))


def at_own_point(body: dict[str, Any]) -> dict[str, Any]:
    """Fill in the varied key of a scenario that is not yet checked. Faults are reported later."""
    match list(vary.items()) if isinstance(vary := body.get("vary"), dict) else None:
        case [(str(key), [first, *_])]:
            outer, _, inner = key.partition(".")
            own = _keys_of(body.get(outer)).get(inner) if inner else body.get(key)
            is_given = own is not None and is_setting(key, body)
            return body | _changes(body, key, own if is_given else first)
    return body


def _changes(body: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    changes: dict[str, Any] = {"point": {key: value}}
    if is_setting(key, body):
        outer, _, inner = key.partition(".")
        changes[outer] = _keys_of(body.get(outer)) | {inner: value} if inner else value
    return changes


def _keys_of(nested: Any) -> dict[str, Any]:
    return dict(nested) if isinstance(nested, dict | Settings) else {}
