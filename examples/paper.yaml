# Not the paper's experiment: a template for a paper of your own, with a new filter against the SNR.
scenarios:
  scenario1: null
  scenario2: null

  sparse:
    length: 32
    active_taps: 4
    redraw: [taps]
    colouring: {pole: 0.5}
    input_power: 1
    snr_db: 20
    vary: {snr_db: [10, 15, 20, 25, 30]}
    criterion: msd
    runs: 48
    iterations: 4000
    reads: []   # our own filter opens no file
    algorithms:
      qlms: {mu: 0.01}
      za_qlms: {mu: 0.01, rho: 5e-5}
      rza_qlms: {mu: 0.01, rho: 1.5e-4, epsilon: 20}
      mine: {filter: "selective.py:Selective", label: Proposed, mu: 0.01, rho: 2e-4, threshold: 0.05}
    table: {columns: [iterations, speed_up, end_msd_db]}
