PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
# Snakemake shows only progress, warnings and errors, unless ARGS asks to see the jobs.
DETAIL := -n --dry-run --dryrun -p --printshellcmds --verbose
QUIET := $(if $(filter $(DETAIL),$(ARGS)),,--quiet rules host reason)
SNAKEMAKE := $(BIN)/python -m snakemake $(QUIET) --cores $(CORES)
INSTALL := $(BIN)/python tools/install.py
# tests/conftest.py groups the tests and orders them. A third worker fills the pauses of Snakemake.
PYTEST := $(BIN)/python -m pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder
OURS := .venv/made-by-make
READY := .venv/installed
TOOLS := .venv/dev-installed

# Modules are compiled when first imported: an installer would spend a minute on those that never are.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: all studies verify archive packages test quick lint bench reference dag files lock clean

all: $(READY)
	@$(SNAKEMAKE) $(ARGS)

studies verify archive packages: $(READY)
	@$(SNAKEMAKE) $@ $(ARGS)

test: $(TOOLS)
	$(PYTEST) $(ARGS)

quick: $(TOOLS)
	$(PYTEST) -m "not snakemake" $(ARGS)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

bench: $(TOOLS)
	$(BIN)/python benchmarks/filters.py $(ARGS)

# Accept the present results as the reference, and refresh the docs' numbers and the tour.
reference: $(READY)
	$(SNAKEMAKE) all studies
	$(BIN)/python tools/update_reference.py

# Needs Graphviz.
dag: $(READY)
	$(BIN)/snakemake --rulegraph | tred | dot -Tsvg -o docs/dag.svg

# The list from which an archive and a wheel take our own files.
files:
	git ls-files > files.txt

# Needs uv and conda. Pip's locks hold for every platform and every Python from 3.11. They leave out
# an optional format checker of jsonschema's, which adds a second to Snakemake and each notebook.
LOCK := uv pip compile pyproject.toml --universal --python-version 3.11 --quiet \
	--no-emit-package rfc3987-syntax --no-header --no-annotate
SOLVED := .snakemake/conda-to-lock
lock: $(READY)
	$(LOCK) --all-extras --output-file requirements-dev.lock
	$(LOCK) --extra workflow --extra slurm --group checkout \
		--constraints requirements-dev.lock --output-file requirements.lock
	rm -rf $(SOLVED)
	conda env create --quiet --file environment.yml --prefix $(SOLVED)
	$(BIN)/python tools/lock_conda.py $(SOLVED) environment-linux-64.lock.yml
	rm -rf $(SOLVED)

clean:
	$(PYTHON) tools/clean.py

# Each marker is written last, so an interrupted installation starts again. Nothing is uninstalled.
$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"zaqlms needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	@if [ -n "$$(ls -A .venv/ 2>/dev/null)" ] && [ ! -e $(OURS) ] && [ ! -e $@ ]; then \
		echo "make did not make .venv, and would replace packages in it. Move it away, or activate" \
			"it and run: pip install -e '.[workflow]' && snakemake --cores 8" >&2; exit 1; fi
	@echo "Installing the locked packages in .venv."
	@mkdir -p .venv && touch $(OURS)
	@[ -x $(BIN)/pip ] || $(PYTHON) -m venv "$$(cd .venv && pwd -P)"
	@$(INSTALL) --requirement requirements.lock
	@$(INSTALL) --no-build-isolation --editable .
	@touch $@

$(TOOLS): $(READY) requirements-dev.lock
	@echo "Installing the test and lint tools in .venv."
	@$(INSTALL) --requirement requirements-dev.lock
	@touch $@
