# What `snakemake --sdm conda` builds for the jobs. Snakemake copies this file elsewhere first, so it
# cannot install zaqlms as environment.yml does: each job is handed the copy that Snakemake uses.
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - llvmlite>=0.44,<0.51
  - matplotlib-base>=3.9,<3.12  # `matplotlib` would bring Qt
  - numba>=0.61,<0.69
  - numpy>=2.0,<2.6
  - papermill>=2.6,<2.8
  - pillow>=10.3
  - scipy>=1.15,<1.19
  - pip:
      - beautifulsoup4>=4.12
      - charset-normalizer>=3.3
      - click>=8.1
      - ipykernel>=6.29
      - ipython>=8.20
      - jinja2>=3.1
      - jupyter-client>=8.6
      - math-core>=0.9
      - nbclient>=0.10
      - nbconvert>=7.17
      - nbformat>=5.10
      - psutil>=5.9
      - pydantic>=2.9
      - pyyaml>=6
      - soundfile>=0.13
      - threadpoolctl>=3.5
      - tqdm>=4.66
