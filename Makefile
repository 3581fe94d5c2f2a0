PYTHON ?= python3
export PYTHON
BIN := .venv/bin

.PHONY: demo test quick lint docs accuracy bench soak run-packages test-packages

demo: .venv/installed
	$(BIN)/blindspot-engine run blindspot --simulate --headless

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

quick: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

# mypy must see the checkout under its package name.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	link=$$(mktemp -d) && trap 'rm -r "$$link"' EXIT && ln -s "$$PWD" "$$link/blindspot_engine" && \
	  cd "$$link" && "$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/setup.cfg" \
	  --cache-dir /dev/null -p blindspot_engine

docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

accuracy: .venv/installed
	$(BIN)/python benchmarks/accuracy.py --jobs=2

bench: .venv/installed-dev build/psychopy/installed
	$(BIN)/python benchmarks/compare.py costs --psychopy build/psychopy/bin/python
	$(if $(MONITOR),$(BIN)/python benchmarks/on_monitor.py age -- $(MONITOR))

# MONITOR is the command of a simulated monitor: see docs/timing.md.
soak: .venv/installed-dev
	$(BIN)/python benchmarks/on_monitor.py soak --together -- $(MONITOR)

# PsychoPy pins an older pyglet, so it gets an environment of its own (1.7 GB).
build/psychopy/installed:
	$(PYTHON) -m venv build/psychopy
	build/psychopy/bin/pip install -q psychopy psychopy-visionscience
	touch $@

run-packages:
	@bash .ci/system-packages

test-packages: run-packages
	@bash .ci/system-packages test

.venv/installed: setup.cfg | run-packages
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	  "Python 3.11 or later is needed. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-dev: .venv/installed | test-packages
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

.venv/installed-docs: .venv/installed
	$(BIN)/pip install -q -e '.[docs]'
	touch $@
