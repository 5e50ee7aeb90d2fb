scenarios:
  mine:
    length: 16
    active_taps: [3, 9]
    redraw: [taps, colouring]
    runs: 64
    iterations: 4000
    input_power: 1
    colouring_length: 2
    reads: []   # our own filter opens no file
    algorithms:
      qlms: {mu: 5e-3}
      za_qlms: {mu: 5e-3, rho: 2e-5}
      leaky: {filter: "leaky.py:LeakyQLMS", mu: 5e-3, leak: 5e-5}
