"""The Monte Carlo experiment: from a scenario's settings to each trial's errors and weights.

- Settings: `settings` defines a scenario, and `scenario` makes one from its keys or says what is
  wrong with them. `config_files` reads YAML.
- Signals: `system` draws the unknown system, and `signals` each trial's input and noise.
  `own_signals` takes them from a user's function instead.
- Filters: `algorithms` builds them, and `own_code` loads a user's files.
- Running: `trials` runs a batch and keeps its errors. `parallel` shares batches among the cores.

Nothing here imports `analysis` or `theory`, so a change to those reruns no trial.
"""
