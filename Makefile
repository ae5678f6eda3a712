PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-long test-floors lint benchmark acados

run: $(VENV)/.installed
	$(BIN)/wwtp-ident run $(ARGS)

test: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

test-long: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m long $(ARGS)

test-floors: $(VENV)/floors/.installed
	NUMBA_CACHE_DIR=$(abspath $(<D))/kernels OPENBLAS_NUM_THREADS=1 \
		$(<D)/bin/python -m pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

# The oldest release that pyproject.toml allows of each library.
$(VENV)/floors/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --resolution lowest-direct --extra test \
		--no-header pyproject.toml --output-file $(VENV)/floors.txt --upgrade
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --requirement $(VENV)/floors.txt --editable .
	touch $@

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.installed-benchmark
	$(BIN)/python experiments/benchmark.py $(ARGS)

acados: $(VENV)/acados/.installed

# This build brings a CasADi of its own, which in site-packages would overwrite the real one.
$(VENV)/acados/.installed: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target $(@D) "comma-deps-acados==0.2.2.*"
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed
