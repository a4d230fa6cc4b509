# The first of these that is recent enough sets up .venv. To choose one yourself, add PYTHON=/path/to/python.
PYTHONS := python3 python3.14 python3.13 python3.12 python3.11 python
BIN := .venv/bin
IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1

# venv writes the script activate last, so a .venv without that script was left half made.
NEW_VENV := $(shell test -f $(BIN)/activate && $(BIN)/python $(IS_RECENT) || echo new-venv)
ENSURE_PIP := $(BIN)/python -m pip --version >/dev/null 2>&1 || $(BIN)/python -m ensurepip >/dev/null

# On the command line, PYTHON also replaces a working .venv, if that has another version of Python.
ifeq ($(origin PYTHON),command line)
ifneq ($(shell $(PYTHON) -V 2>&1),$(shell $(BIN)/python -V 2>&1))
NEW_VENV := new-venv
endif
endif

.PHONY: sweep paper test test-slow lint new-venv

sweep: .venv/installed
	$(BIN)/python -m harness -m encoding=binary,integer crossover=onepoint,uniform

paper: .venv/installed
	$(BIN)/python -m harness experiment=paper_full output_dir=outputs/paper

test: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/installed-test
	$(BIN)/python -m pytest -n 4 --dist worksteal -m slow # many of these mostly wait

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

new-venv:
	@create() { \
	  "$$@" $(IS_RECENT) || return 0; \
	  echo "Setting up .venv with $$*"; \
	  "$$@" -m venv --clear .venv && exit 0; \
	  failed="$$*"; \
	}; \
	failed=; \
	$(if $(PYTHON),create $(PYTHON),for python in $(PYTHONS); do create $$python; done); \
	if [ -n "$$failed" ]; then \
	  echo "$$failed could not set up .venv. On Debian or Ubuntu, install python3-venv and try again."; \
	else \
	  echo "The harness needs Python 3.11 or later, and $(if $(PYTHON),the one that PYTHON names is older or missing,there is none on your PATH)."; \
	  echo "Install one from python.org, or on macOS with 'brew install python', and try again."; \
	  echo "If you have one elsewhere, name it: make $(MAKECMDGOALS) PYTHON=/path/to/python3"; \
	fi >&2; \
	exit 1

.venv/installed: pyproject.toml $(NEW_VENV)
	@$(ENSURE_PIP)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# Most modules of the test tools are never imported, so pip compiles none. Python must then be free to keep the bytecode
# of the others, which hundreds of processes import.
unexport PYTHONDONTWRITEBYTECODE
.venv/installed-test: pyproject.toml $(NEW_VENV)
	@$(ENSURE_PIP)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test]"
	touch $@ .venv/installed
