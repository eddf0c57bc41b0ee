PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: bench demo lock test test-long check

demo: $(VENV)/.installed
	@$(BIN)/reservepool demo
	@echo; echo "The command is $(BIN)/reservepool; '. $(BIN)/activate' puts it on your PATH."

# The tests start the program hundreds of times, so it is compiled once. Many wait, so three run even on two cores.
test: MARKED = not long
test-long: MARKED = long
test test-long: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q ledger participants pool rules
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal -m '$(MARKED)'

check: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m tests.benchmarks $(if $(DATA),--data $(DATA)) $(BENCH)

# Versions already in the lock are kept; LOCK=--upgrade takes the newest.
lock: | $(BIN)/pip
	$(BIN)/pip install --quiet 'uv>=0.9'
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes $(LOCK) \
		--custom-compile-command 'make lock' --output-file deploy/requirements.lock pyproject.toml

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "reservepool needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.installed
