PYTHON ?= python3
BIN := .venv/bin

.PHONY: certify test lint regress bench

certify: .venv/ready
	$(BIN)/python -m verifier certify --algo r-pf

test: .venv/ready-dev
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

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	$(BIN)/python -m compileall -q verifier models
	touch $@

.venv/ready-dev: .venv/ready
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	touch $@
