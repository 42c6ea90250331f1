# Each target needs only Python 3.11 or later, and makes its own environment in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock
# The tests run a file at a time in each of up to four processes, which have one thread each.
# They start Python many times, so they keep its bytecode whatever the environment says.
PYTEST := OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/python -m pytest -n logical --maxprocesses 4 --dist loadfile --no-loadscope-reorder
SITE := webapp/tellurix_webapp/site/index.html

.PHONY: serve docs test test-long lint benchmark lock

serve: $(SITE)
	@$(BIN)/tellurix serve $(ARGS)

docs: $(VENV)/installed
	$(BIN)/zensical build --clean --strict

test: $(VENV)/installed-dev $(SITE)
	$(PYTEST) -m "not long" $(ARGS)

test-long: $(VENV)/installed-dev $(SITE)
	$(PYTEST) -m long $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/installed
	$(BIN)/python -m benchmarks $(ARGS)

lock: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --quiet -o requirements.lock

# Installing builds the manual too. This builds it again when one of its pages has changed.
$(SITE): zensical.toml $(wildcard docs/* docs/*/*) | $(VENV)/installed
	@$(BIN)/zensical build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Tellurix needs Python 3.11 or later. Name one, as in: make serve PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml requirements.lock | $(BIN)/python
	@echo "Installing Tellurix into $(VENV). This takes a minute or two, once."
	@$(INSTALL) -e '.[docs]'
	@touch $@

$(VENV)/installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	@echo "Installing Tellurix and its test tools into $(VENV). This takes a minute or two, once."
	@$(INSTALL) -e '.[dev]'
	@touch $@ $(VENV)/installed
