PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
SNAKEMAKE := $(BIN)/python -m snakemake --cores $(CORES)
READY := .venv/installed

.PHONY: all studies verify archive test lint bench reference dag lock clean

all: $(READY)
	$(SNAKEMAKE) $(ARGS)

studies verify archive: $(READY)
	$(SNAKEMAKE) $@ $(ARGS)

test: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(SNAKEMAKE) --lint

bench: $(READY)
	$(BIN)/python benchmarks/filters.py $(ARGS)

# Accept the present results as the reference, and rewrite the numbers in the docs from it.
reference: $(READY)
	$(SNAKEMAKE) all studies
	$(BIN)/python workflow/scripts/update_reference.py

# Needs Graphviz.
dag: $(READY)
	$(SNAKEMAKE) --rulegraph | tred | dot -Tsvg -o docs/dag.svg

# Needs uv. The lock holds for every platform and every Python from 3.11. It leaves out an
# optional format checker of jsonschema's, which adds a second to Snakemake and to each notebook.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-emit-package rfc3987-syntax \
		--no-header --no-annotate --quiet --output-file requirements.lock

clean:
	rm -rf data/*/ reports logs .snakemake

# The marker is written last, so an interrupted installation starts again.
$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"zaqlms needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
