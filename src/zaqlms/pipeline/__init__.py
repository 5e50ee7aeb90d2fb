"""What the Snakemake rules call on: the config, notebooks, provenance and recovery."""
