# The paper's two scenarios with a far stronger input and smaller taps, at which all four of its
# claims are reproduced. We chose this scale to suit them: see docs/replication.md.
#
#     snakemake --cores 8 --configfile examples/all_four.yaml
batch_size: 250
scenarios:
  scenario1: {input_power: 63100, tap_size: 0.01, iterations: 4000}
  # Its speed-up is small, so it takes many trials to show.
  scenario2: {input_power: 63100, tap_size: 0.01, iterations: 4000, runs: 2000}
