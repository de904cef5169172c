PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test suites lint verify bench docs models

demo: $(VENV)/.installed
	$(BIN)/python examples/demo.py demo

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal --timeout 540

suites: $(VENV)/.installed-dev $(VENV)/biosimulators/.installed
	BIOSIMULATORS_BIN=$(abspath $(VENV))/biosimulators/bin $(BIN)/python -m pytest -m suites -n auto --dist worksteal -rP

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -m verify -n auto --dist worksteal -rP

docs: $(VENV)/.installed-dev
	$(BIN)/python docs/write_reference.py
	$(BIN)/mkdocs build

bench: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python benchmarks/run.py

models: $(VENV)/.installed
	$(BIN)/sbmlgen generate all -o models

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sbmlgen needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.installed

# The validator is heavy, and only one test needs it, so it gets an environment of its own.
$(VENV)/biosimulators/.installed: | $(BIN)/python
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet 'biosimulators-utils[sbml]' 'setuptools<81'  # it imports pkg_resources
	@touch $@
