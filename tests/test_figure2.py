"""The one script that makes Figure 2, against the workflow's code and config."""

import runpy

import numpy as np
from helpers import ROOT

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.pipeline.config import load_config


def test_the_script_gives_the_workflows_curves():
    scenario = load_config([ROOT / "config/config.yaml"]).scenarios["scenario1"]
    learning_curves = runpy.run_path(str(ROOT / "examples/figure2.py"))["learning_curves"]
    assert learning_curves.__defaults__ == (scenario.runs, scenario.iterations)

    middles, curves = learning_curves(trials=2, iterations=5000)
    workflow = Ensemble.simulate(scenario.changed(runs=2, iterations=5000))
    np.testing.assert_array_equal(middles, workflow.centres)
    for printed, name in (("QLMS", "qlms"), ("ZA-QLMS", "za_qlms")):
        np.testing.assert_allclose(curves[printed], workflow.curve(name).db, rtol=0, atol=1e-6)
