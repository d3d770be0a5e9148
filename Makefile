PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --constraint constraints.txt
ENGINE_TESTS := $(addprefix tests/,engine observation play envs workloads wrappers baselines/test_baselines.py baselines/test_circuit_rules.py baselines/test_network_bounds.py agents/test_features.py)

.PHONY: demo test lint docs examples test-bounds test-wheel test-oldest

demo: .venv/installed
	$(BIN)/reconf-gym benchmark --env Reconf/General-v0 --policy HDF ReleaseOrder MaxWeight Pressure universal

test: .venv/installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual as a site, in build/site.
docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

# The examples that use other RL libraries, in a venv of their own. They write to build/examples.
examples: build/examples/installed
	cd build/examples && for example in ../../examples/libraries/*.py; do \
		echo "== $$example" && OMP_NUM_THREADS=1 venv/bin/python $$example || exit 1; done

build/examples/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv build/examples/venv
	build/examples/venv/bin/python $(INSTALL) --editable '.[examples]'
	touch $@

# The engine's tests again, with every array access in compiled code checked.
test-bounds: .venv/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --quiet $(ENGINE_TESTS)

# Builds the wheel and runs the main job from it, in a new venv away from the checkout.
test-wheel: .venv/installed-dev
	PYTHON=$(PYTHON) .ci/try-wheel

# The tests that touch Gymnasium and SB3, on the oldest versions that pyproject.toml admits.
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	build/oldest/bin/python $(INSTALL) --constraint .ci/oldest.txt --editable '.[dev]'
	build/oldest/bin/pytest --quiet tests/envs tests/wrappers tests/agents

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable '.[dev]'
	touch $@ .venv/installed
