"""The beamformer example, run as it stands and checked against the Wiener solution."""

import runpy

import numpy as np
import pytest
from helpers import ROOT

from zaqlms.quaternion import magnitude, right_matrix


def test_qlms_finds_the_wiener_solution_and_the_attractor_thins_the_array(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "examples/beamformer.py"), run_name="__main__")
    assert (tmp_path / "beamformer.png").read_bytes().startswith(b"\x89PNG")
    plain, attracted = names["weights"].values()
    sinr_db = names["sinr_db"]

    # For each wave, the real matrix that takes the weights to the array's response.
    responses = right_matrix(names["steering"](names["ANGLES"])).swapaxes(1, 2).reshape(3, 4, -1)
    correlation = sum(each.T @ each for each in responses) + names["NOISE"] * np.eye(plain.size)
    wiener = np.linalg.solve(correlation, responses[0, 0]).reshape(-1, 4)

    assert np.linalg.norm(plain - wiener) < 0.06 * np.linalg.norm(wiener)
    assert 0 < sinr_db(wiener) - sinr_db(plain) < 0.1
    assert np.sum(magnitude(attracted) > 0.05 * magnitude(attracted).max()) == 6
    assert sinr_db(plain) - sinr_db(attracted) == pytest.approx(4.4, abs=0.1)
