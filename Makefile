# Each target makes its own environment in .venv. Without make, see the README.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet
PYTEST := $(BIN)/python -m pytest -n 2 --dist worksteal
# constraints.txt pins what CI tests, on Python 3.11; other versions take the newest releases.
PINS = $(shell $(PYTHON) -c "import sys; print('-c constraints.txt' * (sys.version_info[:2] == (3, 11)))")
BENCHMARKS ?= $(basename $(notdir $(shell grep -l '^if __name__' benchmarks/*.py))) error_rates
# The tests start the program hundreds of times, and should compile it once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint bench

demo: .venv/installed
	$(BIN)/rtbci demo

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-all: .venv/installed-all
	$(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ToeplitzLDA, one of the peers, pins a NumPy that it does not need.
bench: .venv/installed-all
	$(INSTALL) --no-deps toeplitzlda==0.4.1 blockmatrix==0.3.0
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	@echo "Installing rtbci and its dependencies: a minute or two."
	$(INSTALL) $(PINS) -e .
	touch $@

# Most of these packages' modules are never imported, so they are compiled on first use.
.venv/installed-dev: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) $(PINS) --no-compile -e '.[dev]'
	touch .venv/installed $@

.venv/installed-all: .venv/installed-dev
	$(INSTALL) $(PINS) --no-compile -e '.[dev,language,voice]'
	touch $@
