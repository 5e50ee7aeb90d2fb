"""What is worked out from the trials.

- `ensemble` holds a scenario's trials and gives their mean curves. `simulation` makes one.
- `statistics` defines the time to converge, the speed-up and the final levels, with intervals.
- `measures` lists them as columns, and `comparison` makes the rows of comparison.csv.
- `sweeps` chooses the setting that stands for a sweep, and `predictions` asks the theory.
"""
