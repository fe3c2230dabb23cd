PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test coverage test-lowest lint lint-viewer bench surface picture wheel check-wheel clean

demo: .venv/base.installed
	@cat examples/teleport.pcf
	@echo
	@$(BIN)/msiam run examples/teleport.pcf

test: .venv/test.installed
	$(BIN)/pytest -q -n auto $(PYTEST_FLAGS)

# The same tests, and then the branches that they took, by package.
coverage:
	$(MAKE) test PYTEST_FLAGS='--cov --cov-report=json:build/coverage.json'
	$(BIN)/python .ci/coverage_by_package.py build/coverage.json

test-lowest:
	PYTHON=$(PYTHON) bash .ci/try-lowest -n auto

lint: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-viewer:
	npm install --no-package-lock --no-audit --no-fund --silent
	npm run --silent lint

# `make bench ONLY=classical` runs the benchmarks whose names hold that word.
bench: .venv/bench.installed
	$(BIN)/pytest -q benchmarks -k '$(ONLY)' --benchmark-quiet

# Record the public names, flags and JSON keys that were added since the last release.
surface: .venv/test.installed
	$(BIN)/pytest -q tests/test_public_surface.py
	$(BIN)/python tests/releases/surface.py --new > tests/public_surface.json

# The README's picture of the viewer. It needs Chromium.
picture: .venv/test.installed
	$(BIN)/python docs/images/screenshot.py

wheel: .venv/test.installed
	rm -rf build dist
	$(BIN)/python -m build --wheel --quiet

check-wheel: wheel
	PYTHON=$(PYTHON) bash .ci/try-wheel dist/*.whl

clean:
	rm -rf .venv build dist node_modules *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/base.installed: setup.cfg | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

.venv/test.installed: setup.cfg | $(BIN)/pip
	$(BIN)/pip install -q -e '.[test,zx,cluster]' matplotlib
	@# Where pygraphviz has no wheel, it needs Graphviz's headers.
	$(BIN)/pip install -q -e '.[view]' || echo "pygraphviz did not install, so the tests that draw will be skipped"
	@touch $@

.venv/bench.installed: .venv/test.installed
	$(BIN)/pip install -q -e '.[bench]'
	@touch $@
