# The paper's two scenarios. A file given with --configfile is merged over this one, so it may hold
# one changed key or one new scenario. docs/config.md lists every key, with its limits.
#
# "paper" marks what the paper's text states, and "ours" what it leaves out and we assume.

seed: 2014                       # ours: fixed beforehand
batch_size: 25                   # trials a job; never changes a result
settling_limit: 4000000          # a steady state not reached by this iteration leaves its claim undecided

scenarios:
  scenario1:
    length: 32                   # paper
    active_taps: [2, 8, 16, 31]  # paper: counted from 1
    snr_db: 30                   # paper
    runs: 100                    # paper
    iterations: 250000           # ours: over the last tenth, QLMS is within 2 dB of the noise floor
    tap_size: null               # ours: normal taps, with the system scaled to unit energy
    colouring_length: null       # ours: a random quaternion FIR filter as long as the system
    input_power: null            # ours: standard-normal source and colouring, not rescaled
    noise_from: exact            # ours: the SNR is set from the exact output power
    delay_line: empty            # ours: there is no input before iteration 0
    initial_weights: zero        # ours
    db_reference: output         # ours: 0 dB is the noiseless output's power
    algorithms:
      qlms: {mu: 3e-7}                # paper
      za_qlms: {mu: 3e-7, rho: 5e-7}  # paper

  scenario2:                     # our other assumptions are as above: those are the defaults
    length: 16                   # paper
    active_taps: 4               # paper: four; ours: their positions are drawn from the seed
    snr_db: 30                   # paper
    runs: 100                    # ours: the paper's text does not restate it
    iterations: 250000           # ours
    delay_line: empty            # ours
    algorithms:
      qlms: {mu: 2e-7}                # paper
      za_qlms: {mu: 2e-7, rho: 2e-7}  # paper

studies:                         # all ours; used only by the target `studies`
  runs: 16                       # for each case
  run_on_iterations: 2000000     # long enough for both scenarios to settle
  draws: 20                      # further systems and colouring filters
  reading_draws: 2               # further draws under each reading of the paper's text
  input_powers: [1, 10, 100, 2e3, 1e4, 1e5, 2e5, 1e6]  # simulated cells, beside the scenario's own
  tap_sizes: [0.001, 0.002, 0.005, 0.02, 0.1, 1]       # likewise
  map_steps: 5                   # points to a decade, in the theory's map
  all_four_draws: 10             # further draws, where all four claims are sought
  rho_factors: [0.1, 0.3, 1, 2, 3, 5, 10]              # multiples of the scenario's rho
  active_taps: [1, 2, 4, 8, 16]                        # beside a dense system
  loads: [0.03, 0.1, 0.3, 1]                           # mu L P, for the check of best_rho

reference: reference             # the folder, beside the Snakefile, that `verify` compares with
