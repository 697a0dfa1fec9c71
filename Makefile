PYTHON ?= python3
VENV ?= .venv
EFFORT ?= standard
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: report errata test lint clean

report: $(READY)
	mkdir -p build
	$(BIN)/sparre verify --effort $(EFFORT) --json build/report.json

errata: $(READY)
	$(BIN)/python -m verify.reports.errata docs/errata.md

test: $(READY)
	$(BIN)/pytest -n 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) build

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
