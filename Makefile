PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint examples

demo: $(VENV)/.installed
	$(BIN)/cmrobot generate protocols/rack-96-head/order.toml --out out/demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto -rs

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict cmrobot
	$(BIN)/lint-imports

examples: $(VENV)/.installed
	$(BIN)/python -m tests.examples

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@
