PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PINS := pyproject.toml constraints.txt

.PHONY: demo test lint bench baselines

demo: $(VENV)/.deep
	$(BIN)/aoci compare

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --quiet

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.peers
	$(BIN)/python -m benchmarks

baselines: $(VENV)/.deep
	PATH="$(abspath $(BIN)):$$PATH" sh baselines/remake.sh

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.deep $(VENV)/.dev: $(VENV)/.%: $(PINS) | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	touch $@

$(VENV)/.peers: $(PINS) benchmarks/requirements.txt | $(BIN)/python
	$(INSTALL) --editable . --requirement benchmarks/requirements.txt
	touch $@
