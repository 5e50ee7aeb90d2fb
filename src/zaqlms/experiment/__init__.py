"""The Monte Carlo experiment: from a scenario's settings to each trial's errors and weights.

Start with `settings.py`, which defines a scenario, and then `trials.py`, which runs one.

- Settings: `keywords` makes them from Python objects, and `mistakes` explains what is wrong.
  `points` makes a scenario for each value of `vary`.
- Our signals: `system` draws the unknown system, and `signals` its input and noisy output.
- The user's code: `user_code` loads their files, and `algorithms` builds their filters and ours.
  `signal_function` calls their `signals`, and `own_signals` cuts the result into blocks.
- Running: a `learner` keeps one filter's errors, and `recording` reads its state. `batches` shares
  the trials among `workers`, and `settling` runs to the steady state.

Nothing here imports `analysis` or `theory`, so a change to those reruns no trial.
"""
