# conda env create -f environment.yml && conda activate zaqlms
# These are ranges. environment-linux-64.lock.yml has one exact solution, for rebuilding later.
name: zaqlms
channels:
  - conda-forge  # without `nodefaults`, which conda 26.7 seeks as a channel that a mirror may lack
dependencies:
  - python>=3.11,<3.14
  - pip
  - hatchling>=1.27  # with editables, so that an exact rebuild can install zaqlms and fetch nothing
  - editables
  - jupyter>=1.1.1,<1.2
  - llvmlite>=0.44,<0.51
  - matplotlib-base>=3.9,<3.12  # `matplotlib` would bring Qt
  - numba>=0.61,<0.69
  - numpy>=2.0,<2.6
  - packaging<26  # as Snakemake requires, or pip would replace conda's copy
  - papermill>=2.6,<2.8
  - pillow>=10.3
  - scipy>=1.15,<1.19
  - pip:
      - -e .[workflow]  # this copy of zaqlms, and the rest that it needs, such as Snakemake
