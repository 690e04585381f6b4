PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt
PINS := pyproject.toml constraints.txt

.PHONY: demo test lint docs lowest recipes bench baselines

demo: $(VENV)/.deep
	$(BIN)/aoci compare

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --quiet

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning, such as a broken link, fails the build.
docs: $(VENV)/.dev
	rm -rf build/site docs/gallery
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . build/site
	@echo "Open build/site/docs/index.html"

# The tests on the lowest versions that pyproject.toml allows. Choose the oldest Python by PYTHON=.
lowest:
	$(MAKE) VENV=$(VENV)-lowest $(VENV)-lowest/.lowest
	OMP_NUM_THREADS=1 $(VENV)-lowest/bin/pytest --numprocesses 2 --quiet -W default -W ignore::DeprecationWarning

# These libraries may pin other versions than ours, so they get an environment of their own.
recipes:
	$(MAKE) VENV=$(VENV)-recipes $(VENV)-recipes/.recipes
	OMP_NUM_THREADS=1 $(VENV)-recipes/bin/pytest --quiet -W default tests/recipes.py

bench: $(VENV)/.peers
	$(BIN)/python -m benchmarks

baselines: $(VENV)/.deep
	PATH="$(abspath $(BIN)):$$PATH" sh baselines/remake.sh

# From 25.1, pip shows its progress while it installs, and not only while it downloads.
$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) "pip>=25.1"

$(VENV)/.deep $(VENV)/.dev: $(VENV)/.%: $(PINS) | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	touch $@

$(VENV)/.peers: $(PINS) benchmarks/requirements.txt | $(BIN)/python
	$(INSTALL) --editable . --requirement benchmarks/requirements.txt
	touch $@

$(VENV)/.lowest: pyproject.toml | $(BIN)/python
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' >$(VENV)/lowest.txt
	$(BIN)/python -m pip install --quiet --constraint $(VENV)/lowest.txt --editable ".[dev]"
	touch $@

$(VENV)/.recipes: $(PINS) tests/recipes.txt | $(BIN)/python
	$(INSTALL) --editable ".[deep]" --requirement tests/recipes.txt
	touch $@
