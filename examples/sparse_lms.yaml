# Real ZA-LMS, RZA-LMS and variable-step LMS against LMS, on a new sparse system in each trial.
scenarios:
  scenario1: null
  scenario2: null

  lms:
    domain: real
    length: 32
    active_taps: 3
    redraw: [taps]
    colouring: [1]   # white input, of unit power
    snr_db: 20
    criterion: msd
    record: [step]
    runs: 200
    iterations: 3000
    reads: []   # our own filter opens no file
    algorithms:
      qlms: {label: LMS, mu: 0.01}
      za_qlms: {label: ZA-LMS, mu: 0.01, sweep: {rho: &rho [1e-5, 3e-5, 1e-4, 3e-4, 1e-3]}}
      rza_qlms: {label: RZA-LMS, mu: 0.01, epsilon: 10, sweep: {rho: *rho}}
      vss: {filter: "variable_step.py:VariableStep", label: VSS-LMS, mu: 0.02, decay: 0.99, gain: 0.004}
