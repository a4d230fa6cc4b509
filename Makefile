PYTHON ?= python3
BIN := .venv/bin

.PHONY: sweep paper test test-slow lint

sweep: .venv/installed
	$(BIN)/python -m harness -m encoding=binary,integer crossover=onepoint,uniform

paper: .venv/installed
	$(BIN)/python -m harness -m experiment=paper,paper_diversity output_dir=outputs/paper/runs >/dev/null
	$(BIN)/python -m harness experiment=paper_times output_dir=outputs/paper/times >/dev/null
	$(BIN)/python -m harness report outputs/paper/times outputs/paper/runs --output-dir outputs/paper

test: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/installed-test
	$(BIN)/python -m pytest -n 3 --dist worksteal -m slow # many of these mostly wait

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ .venv/installed
