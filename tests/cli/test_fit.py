"""`zaqlms predict`, and what it shares with `zaqlms identify`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import filtered

from zaqlms import fitting, read_signal
from zaqlms.cli import main

NOISE = np.random.default_rng(0).normal(size=(4000, 4))
TAPS = np.array([[0, 0, 0, 0], [1, 0.5, 0, -0.25], [0, 0, 0, 0], [0, 0, 0.5, 0]])


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("noise.npy", NOISE)
    np.save("walk.npy", NOISE.cumsum(axis=0))
    np.save("output.npy", filtered(TAPS, NOISE[None])[0])


def gains(*arguments):
    main([*arguments, "--json", "scores.json"])
    results = json.loads(Path("scores.json").read_text())["results"]
    return {name: result["gain_db"] for name, result in results.items()}


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_a_rotation_is_predicted_at_any_scale_with_no_step_given(scale, capsys):
    angle = 0.7 * np.arange(4000)
    wave = np.stack([np.cos(angle), np.sin(angle), np.sin(2 * angle)], axis=1)
    np.savetxt("wave.csv", scale * (wave + 5 + 0.01 * NOISE[:, 1:]), header="u v w")
    found = gains("predict", "wave.csv", "--columns", "u", "v", "w", "--figure", "a $b$.pdf")
    assert found["qlms"] > 30 > found["repeat_last"]
    assert "beats repeating" in capsys.readouterr().out
    assert Path("a $b$.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("steps", ["1", "5"])
def test_nothing_beats_repeating_on_a_random_walk(steps, capsys):
    found = gains("predict", "walk.npy", "--steps", steps)
    assert max(found, key=found.get) == "repeat_last"
    assert "Repeating the last sample wins" in capsys.readouterr().out


def test_repeating_white_noise_doubles_its_power():
    found = gains("predict", "noise.npy")
    assert found["repeat_last"] == pytest.approx(-3.01, abs=0.15)
    assert found["qlms"] == pytest.approx(0, abs=0.1)


def test_no_prediction_uses_the_future():
    signal, family = NOISE.cumsum(axis=0), fitting.Family(length=4)
    altered = signal + 100 * (np.arange(4000) >= 3000)[:, None]
    for a, b in zip(
        *(fitting.predict_signal(s, 3, family) for s in (signal, altered)), strict=True
    ):
        np.testing.assert_array_equal(a.output[:1003], b.output[:1003])
        assert not np.allclose(a.output[1003], b.output[1003])


@pytest.mark.parametrize("options", [[], ["--unnormalized"], ["--weights", "weights.npy"]])
def test_identify_saves_the_system(options):
    command = ["identify", "noise.npy", "output.npy", "--length", "4", *options]
    assert gains(*command, "--keep-means")["qlms"] > 100
    np.testing.assert_allclose(read_signal(next(Path().glob("weights.*"))), TAPS, atol=1e-6)
    assert gains(*command, "--figure", "a.png")["qlms"] > 55
    np.testing.assert_allclose(read_signal(next(Path().glob("weights.*"))), TAPS, atol=1e-3)


def test_offsets_are_no_success(capsys):
    np.save("here.npy", NOISE[:2000, :3] + np.array([200, -40, 450]))
    np.save("there.npy", NOISE[2000:, :3] + np.array([-310, 90, 20]))
    command = ["identify", "here.npy", "there.npy", "--length", "4"]
    assert max(gains(*command).values()) == pytest.approx(0, abs=0.1)
    printed = capsys.readouterr().out
    assert "is subtracted" in printed and "under half of the output's variance" in printed

    assert gains(*command, "--keep-means")["qlms"] > 40
    by_hand = 10 * np.log10((310**2 + 90**2 + 20**2) / 3)
    mean_alone = re.search(r"mean alone would score (\S+) dB", capsys.readouterr().out)
    assert float(mean_alone[1]) == pytest.approx(by_hand, abs=0.2)


def test_offsets_leave_the_taps_alone():
    np.save("in.npy", NOISE + 2048)
    np.save("out.npy", np.load("output.npy") - 512)
    assert gains("identify", "in.npy", "out.npy", "--length", "4")["qlms"] > 55
    np.testing.assert_allclose(read_signal("weights.csv"), TAPS, atol=1e-3)
    record = json.loads(Path("scores.json").read_text())
    np.testing.assert_allclose(record["input_mean"], NOISE[:2000].mean(axis=0) + 2048)
    np.testing.assert_allclose(record["output_mean"], -512, atol=0.1)


def test_a_mono_system_has_real_taps():
    taps = [0, 0.5, 0, -0.25]
    np.savetxt("in.txt", NOISE[:, 0])
    np.savetxt("out.txt", np.convolve(NOISE[:, 0], taps)[:4000])
    main(["identify", "in.txt", "out.txt", "--length", "4"])
    np.testing.assert_allclose(read_signal("weights.csv"), np.outer(taps, [1, 0, 0, 0]), atol=1e-3)


@pytest.mark.parametrize(
    ("lead", "verdict"),
    [(0.11, "QLMS beats"), (0.1, "a tie"), (0, "a tie"), (-0.1, "a tie"), (-0.11, "sample wins")],
)
def test_a_narrow_margin_is_a_tie(lead, verdict, monkeypatch, capsys):
    scores = {"repeat_last": 20.0, "qlms": 20.0 + lead}
    fits = [fitting.Fit(name, gain, NOISE, {}) for name, gain in scores.items()]
    monkeypatch.setattr(fitting, "predict_signal", lambda *_: fits)
    main(["predict", "noise.npy"])
    assert verdict in capsys.readouterr().out


def test_both_commands_print_what_they_read(capsys):
    rows = np.vstack([[7, 1.5, -2.25], NOISE[:99, :3]])
    np.savetxt("a.csv", rows, delimiter=",", header="n,u,v\n-,m/s,m/s", comments="")
    np.savetxt("b.csv", rows, delimiter=",", header="Rig\n10,20,30", comments="")
    main(["predict", "a.csv", "--columns", "v", "u"])
    assert " ".join(capsys.readouterr().out.split()).startswith(
        "Read 100 samples from a.csv. The first, at line 3, is: "
        "scalar -2.25 from column 3, 'v', 'm/s' i 1.5 from column 2, 'u', 'm/s' Prediction"
    )
    second = ["--output-columns", "20", "--output-names-line", "2"]
    main(["identify", "a.csv", "b.csv", "--length=2", "--columns=u", "--names-line=1", *second])
    printed = " ".join(capsys.readouterr().out.split())
    assert "a.csv. The first, at line 3, is: scalar 1.5 from column 2, 'u'" in printed
    assert "b.csv. The first, at line 3, is: scalar 1.5 from column 2, '20'" in printed


def track():
    angle = np.arange(2000) / 200
    return np.c_[np.cos(angle), np.sin(angle)[:, None] * [0.6, 0, 0.8]] + 1e-6 * NOISE[:2000]


def test_rho_is_chosen_so_that_smooth_data_lose_little(capsys):
    np.save("track.npy", track())
    found = gains("predict", "track.npy")
    assert found["za_qlms"] > found["qlms"] - 1
    assert gains("predict", "track.npy", "--rho", "6e-4")["za_qlms"] < found["qlms"] - 10
    assert "The attractor costs ZA-QLMS" in capsys.readouterr().out


def test_flips_are_undone_and_gaps_bridged_aloud(capsys):
    np.save("track.npy", track())
    flipped = track() * np.repeat([1, -1, 1], [700, 700, 600])[:, None]
    np.save("flipped.npy", flipped)
    clean = gains("predict", "track.npy")
    assert gains("predict", "flipped.npy") == clean
    assert "undid 2 flips" in capsys.readouterr().err
    assert gains("predict", "flipped.npy", "--keep-flips")["qlms"] < clean["qlms"] - 20
    flipped[9] = -7
    np.save("flipped.npy", flipped)
    found = gains("predict", "flipped.npy", "--fill-values", "-7", "--interpolate", "1")
    assert found == pytest.approx(clean, abs=0.5)
    assert "interpolated 1 sample" in capsys.readouterr().err


@pytest.mark.parametrize("command", [["predict"], ["identify", "output.npy", "--length=4"]])
def test_dollars_in_a_name_stay_text_in_the_figure(command):
    name = "cost $^$.csv"  # as mathtext, this could not be drawn
    np.savetxt(name, NOISE, delimiter=",", header="a$^$,b,c,d", comments="")
    main([command[0], name, *command[1:], "--figure", "a.svg"])
    assert name in Path("a.svg").read_text()


def test_a_figure_that_fails_loses_no_scores():
    with pytest.raises(SystemExit, match=r"the fit is done.*but not noise.npy/a.png"):
        gains("predict", "noise.npy", "--figure", "noise.npy/a.png")
    assert "qlms" in json.loads(Path("scores.json").read_text())["results"]


def test_long_work_shows_progress(capsys):
    main(["identify", "noise.npy", "output.npy", "--length", "256"])
    assert "Filtering" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("predict absent.csv", "absent.csv: No such file"),
        ("predict noise.npy --columns 1,2,9", "no column 9"),
        ("predict noise.npy --steps 0", "steps must be"),
        ("predict noise.npy --length 0", "length must be"),
        ("predict noise.npy --length 5000", "Lower the length"),
        ("predict noise.npy --mu -1", "mu must be positive"),
        ("predict noise.npy --mu 9", "diverged.*would be stable"),
        ("predict noise.npy --interpolate -1", "interpolate must be"),
        ("predict noise.npy --names-line -1", "names_line must be"),
        ("predict noise.npy --fill-values nine", "takes numbers"),
        ("predict silent.npy", "is constant"),
        ("predict noise.npy --figure a.doc", "must end in"),
        ("identify noise.npy silent.npy", "4000 samples and the output 99.*--trim"),
        ("identify noise.npy output.npy --delay -4000", "longer than the recordings"),
        ("identify noise.npy output.npy --weights noise.npy", "already in use"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(arguments, message):
    np.save("silent.npy", np.zeros((99, 4)))
    before = {file: file.read_bytes() for file in Path().iterdir()}
    with pytest.raises(SystemExit, match=message):
        main([*arguments.split(), "--json", "scores.json"])
    assert {file: file.read_bytes() for file in Path().iterdir()} == before
