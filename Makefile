PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint bench images browser clean

# Serve the dashboards. Pass flags with ARGS, as in: make run ARGS="--port 9000"
run: $(VENV)/.installed
	$(BIN)/qepwidgets serve $(ARGS)

# Two workers, each on one BLAS thread, so that they do not fight over the cores.
test: $(VENV)/.installed-test browser
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Run every benchmark, or some of them: make bench ARGS="solver lowrank"
bench: $(VENV)/.installed-test browser
	$(BIN)/python -m tests.benchmarks $(ARGS)

images: browser
	$(BIN)/python -m tests.browser.images

browser: $(VENV)/.installed-test
	$(BIN)/python -m tests.browser.chromium

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ $(VENV)/.installed

clean:
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache .import_linter_cache
