PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := CMakeLists.txt $(shell find csrc third_party -type f)
PIP := $(BIN)/python -m pip install --quiet

.PHONY: demo test lint sanitize dist clean

demo: $(VENV)/.installed
	$(BIN)/mbclass demo -o out/demo

test: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/pytest -n auto $(PYTEST_ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build dist out

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Build tools live in the environment, so that a rebuild compiles only what changed.
$(VENV)/.installed: pyproject.toml $(NATIVE) | $(BIN)/python
	@echo "Building mbclass. The first time this includes x264, and takes a few minutes."
	$(PIP) scikit-build-core pybind11 cmake ninja
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation -Cbuild-dir=$(VENV)/build -e .
	touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.installed
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation -Cbuild-dir=$(VENV)/build -e ".[dev]"
	touch $@
