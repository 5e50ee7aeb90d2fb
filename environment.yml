# The direct dependencies of requirements.lock, as conda packages. After activating this,
# `snakemake --cores 8` works. The lock, which `make` uses, is the exact record.
name: zaqlms
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - ipykernel=7.4
  - jinja2=3.1
  - jupyter=1.1
  - jupyter_client=8.10
  - latex2mathml=3.81
  - matplotlib=3.11
  - mistune=3.4
  - nbformat=5.11
  - numba=0.68
  - numpy=2.4
  - papermill=2.7
  - pydantic=2.14
  - pyyaml=6.0
  - scipy=1.17
  - snakemake=9.27
  - tqdm=4.70
  - pip:
      - -e .
