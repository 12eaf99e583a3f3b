PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt --editable .

.PHONY: demo test test-slow lint docs reference bench lowest install install-commercial install-runtime clean

demo: install-runtime
	$(BIN)/sourceplan solve thesis-2

test: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal --durations 15 -m "not slow"

test-slow: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal --durations 15 -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(BIN)/uv
	$(INSTALL) --group docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs/tools . build/manual
	@echo "Open build/manual/index.html"

# Run after changing a description, a flag or a public docstring.
reference: install-runtime
	$(BIN)/python docs/tools/reference.py

lowest: $(BIN)/uv
	.ci/lowest $(BIN)/uv

bench: $(BIN)/uv
	$(INSTALL) --group bench
	$(BIN)/python -m benchmarks $(ONLY)

# Run again after adding a source file: the editable install links each file by name.
install: $(BIN)/uv
	$(INSTALL) --group dev

install-commercial: $(BIN)/uv
	$(INSTALL) --group commercial

install-runtime: $(BIN)/uv
	$(INSTALL)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sourceplan needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'uv>=0.9'

clean:
	rm -rf $(VENV) build *.egg-info
