"""What is worked out from the trials: curves, statistics, claims and predictions.

Start with `ensemble.py`, which holds a scenario's trials and gives their mean learning curves.
`simulation` makes an ensemble in memory, on every core.

- Measuring: `measures` lists what is measured, and `statistics` works each out as an `estimate`
  with its interval. `sweeps` picks a sweep's fair choice, and `summary` joins it all into
  comparison.csv. `variation` sets the points of `vary` side by side, `final_levels` follows the
  final level across them or along a sweep, and `overlay` compares with curves from elsewhere.
- Theory: `scenario_theory` needs no trials. `predictions` sets it beside an ensemble's curves, and
  `spectrum` describes the input.
- `claims` tests the paper's four claims.
"""
