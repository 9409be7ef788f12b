PYTHON ?= python3
BIN := .venv/bin
# Version 0.1.0, which the benchmark times compare against.
RELEASE := b5e3986
STUDIES := paper step_sizes algorithms network_size delay_and_loss stable_steps messages churn floors real_networks starts hardware memories

.PHONY: demo test test-all test-lowest lint keywords figures benchmark

demo: .venv/installed
	$(BIN)/qnumdist run surfnet --out results/surfnet

# MARKS chooses the tests. `make test-all` runs the slow ones too.
MARKS ?= not slow
test: .venv/installed-test
	$(BIN)/python -m compileall -q qnumdist
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist worksteal -m "$(MARKS)"

test-all:
	$(MAKE) test MARKS=

# The same tests with every dependency at the lowest version that pyproject.toml allows. Needs Python 3.11.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^dev/p' pyproject.toml | grep -oE '[a-z-]+>=[0-9.]+' | sed 's/>=/==/' > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/pins.txt --editable ".[test]"
	.venv-lowest/bin/python -m pytest -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Run this after a change to the fields of Options.
keywords: .venv/installed
	$(BIN)/python tests/write_keywords.py

figures: .venv/installed-topohub
	for study in $(STUDIES); do $(BIN)/python experiments/$$study.py --out docs/figures || exit 1; done
	$(BIN)/qnumdist compare suite:small --out results/suite && cp results/suite/profile.png docs/figures
	$(BIN)/qnumdist compare surfnet --rule scaled,momentum --out results/steps && cp results/steps/comparison.png docs/figures/tutorial.png

benchmark: .venv/installed-dev
	mkdir -p build/release && git archive $(RELEASE) qnumdist | tar -x -C build/release
	$(BIN)/python -m compileall -q qnumdist build/release
	$(BIN)/python experiments/benchmark.py --release build/release

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
