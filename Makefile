PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PYTEST := $(BIN)/python -m pytest --numprocesses logical --maxprocesses 4 --dist loadgroup

.PHONY: install run test check lint docs bench

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# make run ARGS="--port 8000 --show"
run: install
	$(BIN)/python -m rdviz serve $(ARGS)

test: install
	$(PYTEST) $(ARGS)

check: lint
	$(PYTEST) -m "not (browser or cluster or slow)" $(ARGS)

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# The manual as a searchable site, in build/manual. A broken link or a malformed docstring fails it.
docs: install
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs build/manual

# make bench ARGS="iteration peers" runs some; the peers need: .venv/bin/pip install --editable ".[peers]"
bench: install
	$(BIN)/python -m benchmarks $(ARGS)
