PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := CMakeLists.txt $(shell find csrc third_party -type f)
# Build tools live in the environment, so that a rebuild compiles only what changed.
INSTALL := PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pip install --quiet --no-build-isolation \
	-Cbuild-dir=$(VENV)/build $(BUILD_FLAGS)

.PHONY: demo test lint sanitize sanitized-tests check-install clean

demo: $(VENV)/.installed
	$(BIN)/mbclass demo -o out/demo

test: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/pytest -n auto $(PYTEST_ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

sanitize:
	$(MAKE) sanitized-tests VENV=build/sanitize BUILD_FLAGS="-Ccmake.define.MBCLASS_SANITIZE=ON -Cinstall.strip=false"

sanitized-tests: $(VENV)/.installed $(VENV)/.tools
	tests/sanitize/run $(BIN)/python $(PYTEST_ARGS)

check-install: $(VENV)/.tools
	tests/building/check-install $(BIN)/python

clean:
	rm -rf $(VENV) build dist out

$(BIN)/ninja:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet scikit-build-core pybind11 cmake ninja

$(VENV)/.installed: pyproject.toml $(NATIVE) | $(BIN)/ninja
	@echo "Building mbclass. The first time this includes x264, and takes a few minutes."
	$(INSTALL) -e .
	touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.installed
	$(INSTALL) -e ".[dev]"
	touch $@
