scenarios:
  scenario1: null   # leave the paper's scenarios out
  scenario2: null

  heavy_tails:
    signals: heavy_tails.py:signals
    reads: []   # its code opens no file
    length: 8
    runs: 64
    iterations: 2000
    algorithms:
      qlms: {mu: 0.01}
      sign_error: {filter: "heavy_tails.py:SignError", sweep: {mu: [0.001, 0.002, 0.004]}}
