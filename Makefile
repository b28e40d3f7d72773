PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST_TESTS := tests/browser tests/io tests/server tests/widgets

.PHONY: run test lint docs lowest bench images browser clean

# Serve the dashboards. Pass flags with ARGS, as in: make run ARGS="--port 9000"
run: $(VENV)/.installed
	$(BIN)/qepwidgets serve $(ARGS)

# Two workers, each on one BLAS thread, so that they do not fight over the cores.
test: $(VENV)/.installed-test browser
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/oxlint --deny-warnings qepwidgets
	$(BIN)/mypy
	$(BIN)/lint-imports

# Build the manual, and open build/docs/index.html to read it. docs/reference is made from the docstrings.
docs: $(VENV)/.installed-test
	rm -rf docs/reference build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --jobs 2 docs build/docs

# Install the lowest version of each package that pyproject.toml allows, then serve pages and read files with them.
lowest: VENV = .venv-lowest
lowest:
	$(PYTHON) -m venv --clear $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable ".[test]" $$($(PYTHON) -m tests.lowest)
	$(MAKE) VENV=$(VENV) --assume-old=$(VENV)/.installed-test test ARGS="$(or $(ARGS),$(LOWEST_TESTS))"

# Run every benchmark, or some of them: make bench ARGS="solver lowrank"
bench: $(VENV)/.installed-test browser
	$(BIN)/python -m tests.benchmarks $(ARGS)

images: browser
	$(BIN)/python -m tests.browser.images

browser: $(VENV)/.installed-test
	$(BIN)/python -m tests.browser.chromium
	$(BIN)/python -m tests.browser.mirror

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ $(VENV)/.installed

clean:
	rm -rf $(VENV) .venv-lowest build dist docs/reference .mypy_cache .pytest_cache .ruff_cache .import_linter_cache
