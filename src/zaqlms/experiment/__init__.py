"""The Monte Carlo experiment: systems, signals, trials and their statistics."""
