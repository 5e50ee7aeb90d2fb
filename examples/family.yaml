# Compare the whole family, on a fixed system and on one that changes mid-run:
#   snakemake --cores 8 --configfile examples/family.yaml
scenarios:
  scenario1: null   # leave the paper's scenarios out
  scenario2: null

  family: &family
    length: 32
    active_taps: 4
    redraw: [taps, colouring]
    runs: 64
    iterations: 24000
    input_power: 1
    colouring_length: 2
    algorithms:
      qlms: {mu: 4e-3}
      za_qlms: {mu: 4e-3, rho: 1e-5}
      rza_qlms: {mu: 4e-3, rho: 4e-5, epsilon: 50}
      normalized: {filter: qlms, mu: 0.25, normalized: true}
      widely_linear: {filter: za_qlms, mu: 2e-3, rho: 5e-6, widely_linear: true}

  tracking:
    <<: *family
    change_at: 12000
