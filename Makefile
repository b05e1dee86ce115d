PYTHON ?= python3
BIN := .venv/bin
# pip compiles on one core, and the libraries' own tests too. A file that does not compile is none that we import.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
COMPILE := $(BIN)/python -m compileall -qq -j0 -x /tests/ .venv/lib verifier models || true

.PHONY: certify test test-all lint regress bench lowest

certify: .venv/ready
	$(BIN)/python -m verifier certify --algo r-pf

# The slowest searches are left out, so that CI stays under ten minutes.
test: .venv/ready-dev
	$(BIN)/python -m pytest -q -n 2 @tests/slow.txt

test-all: .venv/ready-dev
	$(BIN)/python -m pytest -q -n 2

regress: .venv/ready
	$(BIN)/python -m verifier regress instances/guarantees.toml --junit reports/regress.xml

lint: .venv/ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/ready-dev
	for script in benchmarks/bench_*.py; do $(BIN)/python $$script || failed=1; done; exit $${failed:-0}

# Each dependency at the floor that pyproject.toml declares, in an environment of its own.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > .venv-lowest/floors.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/floors.txt . pytest
	.venv-lowest/bin/python -m pytest -q tests/cli/test_main_commands.py

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	$(COMPILE)
	touch $@

.venv/ready-dev: .venv/ready
	$(INSTALL) -e '.[dev]'
	$(COMPILE)
	touch $@
