PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PINS := pyproject.toml constraints.txt

.PHONY: demo test lint recipes bench baselines

demo: $(VENV)/.deep
	$(BIN)/aoci compare

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --quiet

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# These libraries may pin other versions than ours, so they get an environment of their own.
recipes:
	$(MAKE) VENV=$(VENV)-recipes $(VENV)-recipes/.recipes
	OMP_NUM_THREADS=1 $(VENV)-recipes/bin/pytest --quiet -W default tests/recipes.py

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

$(VENV)/.recipes: $(PINS) tests/recipes.txt | $(BIN)/python
	$(INSTALL) --editable ".[deep]" --requirement tests/recipes.txt
	touch $@
