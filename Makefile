PYTHON ?= python3
BIN := .venv/bin
STUDIES := paper step_sizes algorithms network_size delay_and_loss stable_steps churn floors

.PHONY: demo test lint figures benchmark

demo: .venv/installed
	$(BIN)/qnumdist run surfnet --out results/surfnet

test: .venv/installed-test
	$(BIN)/python -m pytest -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: .venv/installed
	for study in $(STUDIES); do $(BIN)/python experiments/$$study.py --out docs/figures || exit 1; done

benchmark: .venv/installed-dev
	$(BIN)/python experiments/benchmark.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
