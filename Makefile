PYTHON ?= python3
BIN := .venv/bin

.PHONY: run lab test lint benchmark

run: .venv/has-app
	$(BIN)/pdsc-explorer $(ARGS)

lab: .venv/has-app
	$(BIN)/pdsc-explorer lab $(ARGS)

# nbval needs each notebook's cells on one worker, in order; hence loadscope.
test: .venv/has-test
	$(BIN)/python -c "from pdsc_explorer.dynamics.simulation import warm_up; warm_up()"
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env \
		--nbval-sanitize-with notebooks/nbval.cfg $(ARGS)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/has-benchmark
	for name in steppers steady sweeps dashboard; do $(BIN)/python -m benchmarks.$$name || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e ".[$*]"
	touch $@ .venv/has-app
