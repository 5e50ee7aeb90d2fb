scenarios:
  scenario1: null   # leave the paper's scenarios out
  scenario2: null

  echo:
    taps: echo_path.txt
    colouring: {pole: 0.7}
    input_power: 1
    impulses: {probability: 0.001, power_db: 20}
    runs: 32
    iterations: 12000
    reads: []   # our own filter opens no file
    algorithms:
      qlms: {mu: 4e-3}
      za_qlms: {sweep: {mu: &steps [4e-3, 4.5e-3, 5e-3, 5.5e-3, 7e-3], rho: [2e-6, 5e-6]}}
      rza_qlms: {epsilon: 100, sweep: {mu: *steps, rho: [5e-6, 1.5e-5]}}
      l0_qlms: {beta: 100, kappa: 1.5e-7, sweep: {mu: *steps}}
      proportionate_qlms: {sweep: {mu: [0.2, 0.3, 0.4, 0.5, 0.6]}}
      leaky: {filter: "leaky.py:LeakyQLMS", leak: 1e-6, sweep: {mu: [3e-3, 3.5e-3, 4e-3, 5e-3, 2e-2]}}
