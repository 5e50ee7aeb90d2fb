"""`zaqlms identify` saves what it scores, refuses what is no pair, and gives advice that holds."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import filtered
from scipy.io import savemat, wavfile
from scipy.signal import lfilter

from zaqlms import fitting, read_signal
from zaqlms.cli import main
from zaqlms.quaternion import involutions

X, NOISE, OTHER, MORE = np.random.default_rng(0).normal(size=(4, 2000))
TAPS = [0, 0.5, 0, -0.25]
Y = lfilter(TAPS, 1, X)
COLOURED = lfilter([1], [1, -0.9], X)


@pytest.fixture
def identify(tmp_path, monkeypatch, capsys):
    """Run the command on two files or two arrays, and give what it printed, a refusal included."""
    monkeypatch.chdir(tmp_path)

    def run(x, d, *options):
        if not isinstance(x, str):
            np.save("in put.npy", x)
            np.save("output.npy", d)
            x, d = "in put.npy", "output.npy"
        try:
            main(["identify", x, d, "--length=4", "--json=fit.json", *options])
        except SystemExit as refusal:
            return str(refusal)
        return capsys.readouterr().out

    return run


def record():
    return json.loads(Path("fit.json").read_text())


def follow(message, algorithm="qlms"):
    """Run the last command that a message suggests, and give an algorithm's score."""
    main(shlex.split(re.findall(r"^  zaqlms (.*)", message, re.MULTILINE)[-1]))
    return record()["results"][algorithm]["gain_db"]


def saved_taps():
    return read_signal("weights.csv")[:, 0]


@pytest.mark.parametrize("ends_in_pause", [False, True])
def test_the_saved_weights_do_no_worse_than_the_score(identify, ends_in_pause):
    x = X * np.where(ends_in_pause & (np.arange(2000) >= 1700), 0.03, 1)
    d = lfilter(TAPS, 1, x) + 0.1 * NOISE
    mu = "0.3" if ends_in_pause else "0.003"  # the small step is still learning at the middle
    printed = identify(x, d, "--mu", mu, "--keep-means")
    residual = d - lfilter(saved_taps(), 1, x)
    by_hand = 10 * np.log10(np.sum(d[1000:] ** 2) / np.sum(residual[1000:] ** 2))
    scored = record()["results"][record()["saved"]]["gain_db"]
    assert record()["saved_gain_db"] == pytest.approx(by_hand)
    if ends_in_pause:
        assert by_hand == pytest.approx(scored) and "from the first half" in printed
    else:
        assert by_hand > scored + 3 and "adapted on" in printed


@pytest.mark.parametrize("content", ["patient,kg\nA,70\n", "w,x,y,z\n1,0,0,0\n"])
@pytest.mark.parametrize("has_run", [False, True])
def test_a_users_weights_file_is_replaced_only_if_it_is_named(identify, content, has_run):
    if has_run:
        identify(X, Y)
    Path("weights.csv").write_text(content)
    assert "may be a file of yours" in identify(X, Y)
    assert Path("weights.csv").read_text() == content
    identify(X, Y, "--weights", "weights.csv")
    identify(X, -Y)  # it is now our own
    np.testing.assert_allclose(-saved_taps(), TAPS, atol=1e-3)


@pytest.mark.parametrize(
    ("levels", "said", "is_saved"),
    [
        ([1, 1e-3], "second half of the input is 60 dB quieter", False),
        ([1, 0], "second half of the input is constant", False),
        ([1e-3, 1], "first half of the input, which is 60 dB quieter", True),
        ([1, 0.2], "weights are in", True),
    ],
)
def test_a_nearly_silent_half_is_named_as_the_cause(identify, levels, said, is_saved):
    x = X * np.repeat(levels, 1000)
    printed = identify(x + 5, lfilter(TAPS, 1, x) + 0.02 * NOISE)
    assert said in printed and "mostly noise" not in printed
    assert Path("weights.csv").exists() == is_saved


def test_diverging_in_the_second_half_loses_no_weights(identify):
    x = X * np.repeat([1, 30], 1000)
    identify(x, lfilter(TAPS, 1, x), "--unnormalized", "--mu=0.05", "--keep-means")
    np.testing.assert_allclose(saved_taps(), TAPS, atol=1e-6)


@pytest.mark.parametrize(
    ("second", "options"),
    [
        ("both.csv", ""),
        ("both.csv", "--columns U --fill-values=-1e31,-9"),
        ("link.csv", "--output-columns 2"),
        ("copy.csv", "--output-columns y"),
        ("both.csv", "--columns 1,2 --output-columns y"),
    ],
)
def test_a_column_on_both_sides_is_refused_with_the_remedy(identify, second, options):
    np.savetxt("both.csv", np.c_[X, Y], delimiter=",", header="u (V),y", comments="")
    Path("link.csv").symlink_to("both.csv")
    shutil.copy("both.csv", "copy.csv")
    refusal = identify("both.csv", second, *options.split())
    assert "both input and output" in refusal and not Path("weights.csv").exists()
    assert "--columns and --output-columns" in refusal
    identify("both.csv", second, "--columns=u", "--output-columns=y")
    np.testing.assert_allclose(saved_taps(), TAPS, atol=1e-3)


def test_a_suggested_command_keeps_the_other_options(identify):
    q = np.c_[X, NOISE, OTHER, MORE]
    np.savetxt("log.txt", np.c_[range(2000), q], header="time,x,y,z,w")
    np.save("short.npy", 2 * q[:-9])
    columns = ["--columns", *"xyzw", "--output-columns=1,2,3,4", "--scalar-last"]
    assert follow(identify("log.txt", "short.npy", *columns, "--fill-values=-1e31,-9")) > 100


def test_sample_rates_must_agree(identify):
    wavfile.write("in.wav", 8000, X)
    wavfile.write("out.wav", 16000, np.repeat(Y, 2))
    assert re.search("8,000 Hz.*16,000 Hz.*Resample", identify("in.wav", "out.wav"))


@pytest.mark.parametrize(("x", "d"), [(X, Y[:-9]), (X[:-9], Y)])
def test_the_longer_recording_is_trimmed_on_request(identify, x, d):
    follow(identify(x, d))
    assert record()["samples"] == 1991
    np.testing.assert_allclose(saved_taps(), TAPS, atol=1e-3)


def test_complex_recordings_give_complex_taps(identify):
    tx = X + 1j * NOISE
    savemat("radio.mat", {"tx": tx, "rx": lfilter([0.5, 0.25j, 0, -1j], 1, tx)})
    identify("radio.mat", "radio.mat", "--columns=tx", "--output-columns=rx")
    found = read_signal("weights.csv") @ [1, 1j, 9, 9]
    np.testing.assert_allclose(found, [0.5, 0.25j, 0, -1j], atol=1e-2)


STEREO = np.c_[X, OTHER]


@pytest.mark.parametrize(
    ("x", "d", "said", "unsaid"),
    [
        (X, np.roll(X, -7), "leads the input by 7 samples", "With --length"),
        (X, np.roll(X, 4), "lags the input by 4 samples", "With --length"),
        (X, np.roll(X, 80) + 3 * NOISE, "lags the input by 80 samples", "With --length"),
        (COLOURED, np.roll(COLOURED, 300) + 0.3 * NOISE, "by 300 samples", "--widely-linear"),
        (STEREO, STEREO @ [[1, 0.2], [0.2, 0.8]], "With --widely-linear", "--delay"),
        (STEREO, np.roll(STEREO[:, ::-1], 50, 0), "With --delay 50 --widely-linear", "leads"),
        (X, 0.3 * np.roll(X, 47) + np.roll(X, 50), "With --delay 47,", "--length 16"),
        (X, 0.9 * X + np.roll(X, 12), "With --length 16", "--delay"),
        (X, lfilter([1], [1, -0.8], X), "With --length 16", "--delay"),
    ],
)
def test_advice_names_the_cause_and_gives_the_score_that_it_promises(identify, x, d, said, unsaid):
    printed = identify(x, d)
    assert said in printed and unsaid not in printed
    promised = float(re.search(r"least squares scores (\S+) dB", printed)[1])
    assert follow(printed, "least_squares") == pytest.approx(promised, abs=0.005)


@pytest.mark.parametrize(
    ("x", "d", "said"),
    [
        (STEREO, np.c_[NOISE, MORE], "may be unrelated"),
        (X.cumsum(), NOISE.cumsum(), "may be unrelated"),
        (STEREO, STEREO + 0.1 * np.c_[NOISE, MORE], "weights are in"),
        (np.tile(X[:250], 8), np.roll(np.tile(X[:250], 8), 240), "input is periodic"),
    ],
)
def test_no_advice_is_given_where_it_would_be_wrong(identify, x, d, said):
    printed = identify(x, d)
    assert said in printed and not re.search("zaqlms|leads|lags", printed)


@pytest.mark.parametrize("sets", [1, 4], ids=["strictly linear", "widely linear"])
def test_fixed_weights_are_scored_rightly_across_blocks(sets, monkeypatch):
    monkeypatch.setattr(fitting, "SHORTEST_FFT", 1)
    x, d = np.random.default_rng(2).normal(size=(2, 200, 4)) * [0, 1, 1, 1]
    weights = np.random.default_rng(3).normal(size=(sets, 5, 4))
    inputs = involutions(x).swapaxes(0, 1)
    y = sum(filtered(taps, each[None])[0] for taps, each in zip(weights, inputs, strict=False))
    by_hand = 10 * np.log10(np.sum(d[100:] ** 2) / np.sum((d - y)[100:] ** 2))
    pair = fitting.Pair(x, d, fitting.Family(5), keep_means=True)
    assert pair.gain_db(weights.reshape(-1, 4)) == pytest.approx(by_hand)


@pytest.mark.parametrize("widely_linear", [False, True])
@pytest.mark.parametrize("channels", [[0], [2], [0, 1], [1, 2, 3], [0, 1, 2, 3]])
def test_least_squares_leaves_what_lstsq_leaves(channels, widely_linear):
    x, d = np.random.default_rng(1).normal(size=(2, 60, 4))
    x = x.cumsum(axis=0) * np.isin(range(4), channels)
    inputs = involutions(x).swapaxes(0, 1)[: 4 if widely_linear else 1]

    def output(weights):
        parts = zip(weights.reshape(-1, 3, 4), inputs, strict=True)
        return sum(filtered(taps, each[None])[0] for taps, each in parts)[2:].ravel()

    design = np.transpose([output(unit) for unit in np.eye(12 * len(inputs))])
    expected = design @ np.linalg.lstsq(design, d[2:].ravel(), 1e-10)[0]
    found = fitting.least_squares(x, d, 3, widely_linear)
    np.testing.assert_allclose(output(found), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("x", "d"),
    [
        (np.c_[1e7 * X, 0.1 * OTHER], Y + np.roll(OTHER, 1)),  # two units
        (np.c_[X, X + 1e-3 * OTHER], np.roll(OTHER, 2)),  # near twins
        (np.c_[1e7 * X, OTHER, np.repeat([0.1, 0.2], 1000)], Y + OTHER),  # a stuck channel
    ],
)
def test_least_squares_shows_when_the_algorithm_is_the_limit(identify, x, d):
    printed = identify(x, d + 0.01 * NOISE, "--widely-linear")
    assert "unrelated" not in printed and record()["results"]["qlms"]["gain_db"] < 3
    assert follow(printed, "least_squares") > 38 and record()["saved"] == "least_squares"
    centred = involutions(read_signal("in put.npy") - record()["input_mean"]).swapaxes(0, 1)
    parts = zip(read_signal("weights.csv").reshape(4, 4, 4), centred, strict=True)
    y = sum(filtered(taps, each[None])[0] for taps, each in parts) + record()["output_mean"]
    np.testing.assert_allclose(y[3:, 0], d[3:], atol=0.02)


def test_least_squares_learns_from_the_first_half_alone(identify):
    identify(X, Y * np.repeat([1, -1], 1000), "--keep-means", "--algorithm=least_squares")
    np.testing.assert_allclose(saved_taps(), TAPS, atol=1e-9)
    assert record()["saved_gain_db"] == pytest.approx(-6.02, abs=0.01)


def test_without_least_squares_nothing_is_called_unrelated(identify, monkeypatch):
    assert "too few samples" in identify(np.c_[STEREO, MORE][:26], Y[:26], "--widely-linear")
    monkeypatch.setattr(fitting, "MOST_UNKNOWNS", 3)
    printed = identify(X, NOISE)
    assert "too large: it takes up to 3 taps" in printed and "unrelated" not in printed
    assert "least_squares" not in record()["results"]
    assert "Lower the --length" in identify(X, Y, "--algorithm=least_squares")
    assert "With --delay 50, QLMS scores" in identify(X, np.roll(X, 50))


@pytest.mark.parametrize(("first", "last"), [(1, 3), (300, 310), (-40, -46)])
def test_a_drifting_lag_is_printed(identify, first, last):
    n, x = np.arange(8000), np.r_[X, NOISE, OTHER, MORE]
    printed = identify(x, np.interp(n - np.linspace(first, last, 8000), n, x))
    early, late = re.search(r"by (\d+) samples? at first.* drifts to (-?\d+)", printed).groups()
    assert (int(early), int(late)) == pytest.approx((abs(first), last), abs=1)
    assert "changes with time" in printed and "unrelated" not in printed


def test_recordings_with_a_fixed_lag_are_related_however_noisy(identify):
    printed = identify(X, np.roll(X, 1) + np.roll(X, 2) + 2 * NOISE)
    assert "lags the input by" in printed and not re.search("unrelated|drifts", printed)


def test_the_progress_bar_can_be_turned_off(monkeypatch):
    monkeypatch.setenv("TQDM_DISABLE", "1")  # which tqdm reads as it is imported
    code = "from zaqlms.cli import fit\nwith fit._progress(fit.LONG_WORK): pass"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""
