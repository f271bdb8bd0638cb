PYTHON ?= python3
VENV ?= .venv
MACHINE ?= x86_64
PYTHONS ?= 3.11 3.12 3.13 3.14 3.15
BIN := $(VENV)/bin
NATIVE := CMakeLists.txt $(shell find csrc third_party -type f)
REQUIREMENTS := $(BIN)/python tests/building/requirements.py
PIP := $(BIN)/python -m pip install --quiet $(if $(LOWEST),--constraint $(VENV)/lowest.txt)
# Build tools live in the environment, so that a rebuild compiles only what changed.
INSTALL := PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation \
	$(addprefix --config-settings=,build-dir=$(VENV)/build $(BUILD_SETTINGS))
DESCRIBE := -c 'import sys; print("Python", sys.version.split()[0], "in", sys.base_prefix)'

.PHONY: demo test test-lowest programs accuracy lint docs sanitize sanitized-tests check-install wheels check-wheels clean same-python

demo: $(VENV)/.installed
	$(BIN)/mbclass demo -o out/demo

test: $(VENV)/.peers programs
	$(BIN)/pytest -n auto $(PYTEST_ARGS)

test-lowest:
	$(MAKE) demo test VENV=build/lowest LOWEST=yes

programs: $(VENV)/.tools
	PYTHONPATH=tests $(BIN)/python -m programs

accuracy: $(VENV)/.peers
	$(BIN)/python -m benchmarks.accuracy $(ACCURACY_ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=python $(BIN)/lint-imports --no-cache

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env --conf-dir docs . build/docs

sanitize:
	$(MAKE) sanitized-tests VENV=build/sanitize BUILD_SETTINGS="cmake.define.MBCLASS_SANITIZE=ON install.strip=false"

sanitized-tests: $(VENV)/.peers
	tests/sanitize/run $(BIN)/python $(PYTEST_ARGS)

check-install: $(VENV)/.created | same-python
	tests/building/check-install $(BIN)/python

wheels:
	release/build-wheels $(MACHINE) $(PYTHONS)

check-wheels: $(VENV)/.installed
	release/check-wheels $(BIN) $(MACHINE) $(PYTHONS)

clean:
	rm -rf $(VENV) build dist out

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mbclass needs Python 3.11 or later: set PYTHON.")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	touch $@

# An environment keeps its interpreter. Asking for another is an error; a different default is worth a note.
same-python: $(VENV)/.created
	@has=$$($(BIN)/python $(DESCRIBE)); asked=$$($(PYTHON) $(DESCRIBE)); [ "$$has" = "$$asked" ] || { \
		echo "$(VENV) has $$has, but $(PYTHON) is $${asked:-not working}. To change, remove $(VENV) or set VENV."; \
		[ "$(origin PYTHON)" = file ]; }

$(VENV)/.build-tools: pyproject.toml | same-python
	$(if $(LOWEST),$(REQUIREMENTS) lowest >$(VENV)/lowest.txt)
	$(REQUIREMENTS) build >$(VENV)/build.txt
	$(PIP) --requirement $(VENV)/build.txt cmake ninja
	touch $@

$(VENV)/.installed: $(VENV)/.build-tools $(NATIVE)
	@echo "Building mbclass. The first time this includes x264, and takes a few minutes."
	$(INSTALL) -e .
	touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.installed
	$(INSTALL) -e ".[dev]"
	touch $@

$(VENV)/.docs: pyproject.toml | $(VENV)/.installed
	$(REQUIREMENTS) docs >$(VENV)/docs.txt
	$(PIP) --requirement $(VENV)/docs.txt
	touch $@

# One at a time, so that a package without a wheel costs only its own tests. It is tried again on the next run.
$(VENV)/.peers: $(VENV)/.tools
	@$(REQUIREMENTS) peers >$(VENV)/peers.txt
	@whole=yes; while read -r peer; do \
		$(PIP) --only-binary :all: "$$peer" || { echo "Going on without $$peer."; whole=; }; \
	done <$(VENV)/peers.txt; [ -z "$$whole" ] || touch $@
