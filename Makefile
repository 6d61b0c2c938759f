PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test coverage lint site bench
.PRECIOUS: .venv/has-%

demo: .venv/has-groupsel
	$(BIN)/groupsel compare agreement --out out/demo

test: .venv/has-test
	$(BIN)/python -m pytest -q -n 2 --dist worksteal $(TEST_OPTIONS)

coverage:
	$(MAKE) test TEST_OPTIONS=--cov

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

site: .venv/has-docs
	$(BIN)/mkdocs build --strict

bench: .venv/has-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-groupsel: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
