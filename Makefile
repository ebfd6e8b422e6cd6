PYTHON ?= python3
BIN := .venv/bin

.PHONY: run lab docs quick test installs lint benchmark

run: .venv/has-app
	$(BIN)/pdsc-explorer $(ARGS)

lab: .venv/has-app
	$(BIN)/pdsc-explorer lab $(ARGS)

docs: .venv/has-test
	$(BIN)/sphinx-build --fail-on-warning --quiet --doctree-dir build/doctrees $(SPHINX) docs docs/_build
	@echo "Open docs/_build/index.html"

# Every test that installs something is marked as one of these three.
quick: .venv/has-test
	$(BIN)/pytest -n 2 --dist worksteal -m "not browser and not slow and not extended" $(ARGS)

# nbval needs each notebook's cells on one worker, in order; hence loadscope.
test: .venv/has-test docs
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env \
		--nbval-sanitize-with notebooks/nbval.cfg $(ARGS)

# Needs python3.13 and npm on PATH.
installs: .venv/has-test
	$(BIN)/pytest -m extended $(ARGS)

# Needs npx, of Node.js, on PATH.
lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.11 lint --error-on-warnings

benchmark: .venv/has-benchmark
	for name in importing steppers steady coherence sweeps "dashboard --hosts voila lab" page cavities searches regimes grid_weights; do $(BIN)/python -X utf8 -m benchmarks.$$name || exit; done

$(BIN)/python:
	@$(PYTHON) harness/pythons.py
	$(PYTHON) -m venv .venv

.venv/has-app: pyproject.toml | $(BIN)/python
	@$(BIN)/python harness/pythons.py
	$(BIN)/python -m pip install -e .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	@$(BIN)/python harness/pythons.py
	$(BIN)/python -m pip install -e ".[$*]"
	touch $@ .venv/has-app
