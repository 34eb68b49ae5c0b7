# The Python from which .venv is made, as in `make PYTHON=python3.12`.
PYTHON ?= python3
CORES ?= all
# One progress bar; `make PROGRESS=jobs` lists every job instead.
PROGRESS ?= bar
BIN := .venv/bin
READY := .venv/.ready
SNAKEMAKE = WARPFIT_PROGRESS=$(PROGRESS) $(BIN)/snakemake --cores $(CORES)

# Pass more to Snakemake, pytest or the benchmarks with ARGS, as in `make ARGS=berkeley`.
.PHONY: all quick benchmark snapshot test lint docs bench setup

all: $(READY)
	$(SNAKEMAKE) $(ARGS)

quick: $(READY)
	$(SNAKEMAKE) $(ARGS) --configfile config/quick.yaml

benchmark: $(READY)
	$(SNAKEMAKE) benchmark $(ARGS) --configfile config/benchmark.yaml

snapshot: $(READY)
	$(SNAKEMAKE) snapshot_benchmark $(ARGS) --configfile config/benchmark.yaml
	$(SNAKEMAKE) snapshot $(ARGS)

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

docs: $(READY)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

setup: $(READY)

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11))" || { \
	  echo "warpfit needs Python 3.11 or newer. Name one, as in: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
