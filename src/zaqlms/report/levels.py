"""What a scenario's levels are measured against, in plain text for a page or a terminal."""

import functools
from collections.abc import Iterator

import numpy as np

from zaqlms.analysis.comparison import gaps_db, measured_rows, overlaid
from zaqlms.analysis.ensemble import Ensemble, decibels
from zaqlms.analysis.measures import FLAT, ITERATIONS
from zaqlms.analysis.statistics import MARGIN_DB
from zaqlms.experiment.settings import WINDOWS
from zaqlms.report.formatting import LEVEL, label_in, listed, number, whole

_BELOW_FLOOR_DB = 1.0  # more than chance explains
_OUTLIER_SHARE = 0.1  # Gaussian noise gives a window at most about 0.04
_FAR = 10  # a ratio of powers


def zero_db(ensemble: Ensemble) -> str:
    """What 0 dB stands for, as a phrase."""
    if ensemble.scenario.db_reference == "one":
        return "a power of 1"
    if not ensemble.has_weight_error:
        return "the mean power of d"
    return f"the {'mean ' if ensemble.scenario.redraw else ''}power of the noiseless output"


def windows(ensemble: Ensemble) -> str:
    """A sentence for the caption of learning curves."""
    scenario = ensemble.scenario
    size = max(scenario.iterations / WINDOWS, 1)
    span = f"{'' if size == int(size) else 'about '}{whole(size)} iteration{'s' * (size >= 1.5)}"
    trials = f"{whole(scenario.runs)} trial{'s' * (scenario.runs > 1)}"
    return f"Each point is the mean over {trials} and a window of {span}."


def meaning(ensemble: Ensemble) -> str:
    """Sentences on 0 dB, and on the level that counts as converged."""
    curve, target, remark = "A curve", "the noise floor", ""
    if ensemble.scenario.criterion == "msd":
        curve, target = "A filter's weight error (MSD)", "the baseline's final one"
    elif not ensemble.has_weight_error:
        target = "the baseline's final MSE"
        remark = "The signals have no true taps, so the weight error and noise floor are unknown. "
    elif not ensemble.has_noise_floor:
        target = "the baseline's final MSE"
        remark = "The signals have no noise, and so no noise floor. "
    elif ensemble.scenario.signals is not None:
        remark = "The noise floor is measured, as the power of d minus the true taps' output. "
    text = (
        f"{remark}An MSE of 0 dB is {zero_db(ensemble)}. {curve} has converged when it comes "
        f"within {MARGIN_DB:g} dB of {target} ({number(ensemble.target_db, LEVEL)} dB) and stays "
        "there."
    )
    if (at := ensemble.scenario.change_at) is not None:
        text += (
            " Its recovery is measured in the same way, from the change of system at iteration "
            f"{whole(at)}. The speed-up for both compares the sums of the two."
        )
    return text


def scope(ensemble: Ensemble) -> list[str]:
    """Sentences on what the trials have in common, where a reader might assume otherwise."""
    scenario, system, found = ensemble.scenario, ensemble.system, []
    if scenario.signals is not None:
        return []
    drawn = {"taps": "one system"} if scenario.taps is None else {}
    if scenario.colouring is None and (len(system.colouring) > 1 or not scenario.input_power):
        drawn["colouring"] = "one colouring filter"
    if shared := {key: text for key, text in drawn.items() if key not in scenario.redraw}:
        found.append(
            f"These results are for {listed(shared.values())}, drawn at random. The intervals do "
            f"not cover that choice, as they would with redraw: [{', '.join(drawn)}]."
        )
    if scenario.domain == "quaternion" and not system.taps[:, 2:].any():
        kind = "complex" if system.taps[:, 1].any() else "real"
        found.append(
            f"The taps are {kind}, but the input and the noise are quaternions. For {kind} "
            f"signals, set domain: {kind}."
        )
    return found


def overlay(ensemble: Ensemble) -> list[str]:
    """A sentence on each given curve that has an algorithm's name."""
    found = []
    for curve in overlaid(ensemble):
        if curve.algorithm is None:
            continue
        gaps, ours = gaps_db(ensemble, curve), label_in(ensemble.scenario, curve.algorithm)
        if not len(gaps):
            found.append(f"No point of the given curve {curve.name} lies within the run.")
            continue
        found.append(
            f"The given curve {curve.name} is on average {abs(gaps.mean()):.2f} dB "
            f"{'below' if gaps.mean() < 0 else 'above'} our {ours}, and at most "
            f"{np.abs(gaps).max():.2f} dB from it. Of its {len(curve.db):,} points, "
            f"{len(gaps):,} lie within the run and are counted."
        )
    return found


def cautions(ensemble: Ensemble) -> list[str]:
    """Signs that the numbers do not mean what they seem to, each as a sentence or two."""
    if not ensemble.names:
        return []
    found = [*_own_signals(ensemble)] if ensemble.scenario.signals is not None else []
    criterion = ensemble.scenario.criterion
    (baseline,) = (row for row in measured_rows(ensemble) if row["algorithm"] == ensemble.baseline)
    if ensemble.scenario.sweeps and baseline[FLAT[criterion].name] == "no":
        found.append(
            "The baseline's curve is not yet flat, so a larger step size alone can beat it, and a "
            "choice of setting may mislead. Run for more iterations."
        )
    if criterion == "mse" and (reason := _why_mse_is_blind(ensemble)):
        taps = "" if ensemble.has_weight_error else "Return the true taps from signals. "
        found.append(
            f"The MSE cannot tell the filters apart here: {reason}. {taps}To judge by the weight "
            'error, set criterion to "msd".'
        )
    return found


def _own_signals(ensemble: Ensemble) -> Iterator[str]:
    runs, distinct = ensemble.scenario.runs, len(np.unique(ensemble.mse(ensemble.baseline), axis=0))
    if distinct < runs:
        yield (
            f"Of the {runs} trials, {runs - distinct} repeat another, so the intervals are too "
            "narrow. Draw each trial's signals from rng, or set runs to 1."
        )
    if ensemble.silent.any():
        yield (
            f"For {ensemble.silent.mean():.1%} of the run no filter has any error, as in silence. "
            "That part is left out of the curves, and final levels are from the last tenth of the "
            "rest."
        )
    if _taps_look_wrong(ensemble):
        yield (
            f"A filter ends {_below_floor_db(ensemble):.1f} dB below the measured noise floor. "
            "Unless the noise is weaker by then, the taps that were returned did not make d: check "
            "that row k multiplies the input delayed by k samples, from the left."
        )


def _why_mse_is_blind(ensemble: Ensemble) -> str | None:
    if _has_outliers(ensemble):
        return "a few huge samples of noise outweigh the filters' own errors"
    if _below_floor_db(ensemble) > _BELOW_FLOOR_DB and not _taps_look_wrong(ensemble):
        return "the noise is far stronger at some times than at the end"
    times = [row[ITERATIONS.name] for row in measured_rows(ensemble) if row["diverged_at"] is None]
    if len(times) > 1 and set(times) == {"reached at once"} and not ensemble.scenario.change_at:
        return "every curve starts at the level that counts as converged"
    return None


def _below_floor_db(ensemble: Ensemble) -> float:
    """How far the lowest MSE ends under a noise floor that was measured."""
    if ensemble.scenario.signals is None or not ensemble.has_noise_floor:
        return 0.0
    lowest = min(ensemble.final(name).mean() for name in ensemble.names)
    return ensemble.noise_floor_db - float(decibels(lowest))


def _taps_look_wrong(ensemble: Ensemble) -> bool:
    """Wrong taps add to the measured noise about as much as they add to the weight error."""
    below_db = _below_floor_db(ensemble)
    if below_db <= _BELOW_FLOOR_DB or _has_outliers(ensemble):
        return False
    assert ensemble.trials.powers is not None
    output, noise = ensemble.trials.powers.mean(axis=0)
    unexplained = noise * (1 - 10 ** (-below_db / 10))
    weight_error = min(ensemble.final(name, "msd").mean() for name in ensemble.names)
    return bool(weight_error / ensemble.tap_energy * output > unexplained / _FAR)


def _has_outliers(ensemble: Ensemble) -> bool:
    """Whether one lone window of one trial holds much of the error in the run's second half."""
    if not ensemble.has_noise_floor and ensemble.has_weight_error:
        return False
    least = functools.reduce(np.minimum, map(ensemble.mse, ensemble.names))  # mostly noise
    late = least[:, least.shape[1] // 2 :]
    is_lone = late[:, 1:-1] > _FAR * np.maximum(late[:, :-2], late[:, 2:])
    return bool((late[:, 1:-1][is_lone] > _OUTLIER_SHARE * late.sum()).any())
