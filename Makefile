# Each target sets up .venv by itself. PYTHON chooses the interpreter, which must be 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint proven test-proven clean

demo: $(VENV)/installed
	@mkdir -p build
	$(BIN)/certlb solve instances/qap12.dat -o build/qap12.json
	$(BIN)/certlb verify build/qap12.json --instance instances/qap12.dat

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --package proofs.proven
	$(BIN)/python -m pytest -q tests/test_layers.py

# The checker that `certlb verify --proven` runs. Only these two targets need Coq.
proven: $(VENV)/installed
	$(MAKE) -C proofs/proven

test-proven: proven $(VENV)/installed-dev
	$(BIN)/python -m pytest -q proofs/test_proven.py

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "certlb needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/installed
