PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long test-all soak lint docs

demo: .venv/installed
	$(BIN)/maxent-sym sweep toy --out results/demo/toy --overwrite
	$(BIN)/maxent-sym sweep ecoli-core --out results/demo/ecoli-core --overwrite

# One BLAS thread each, or the two workers compete for the cores.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

test: .venv/installed
	$(PYTEST) -m "not slow"

test-long: .venv/installed
	$(PYTEST) -m slow

test-all: test test-long

soak: .venv/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.hunt 5000

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed
	$(BIN)/mkdocs build --strict

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
