# Every target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=...`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
CORE := setup.py ccl/_core.pyx $(wildcard ccl/_kernels/*.pyx ccl/_kernels/*.pxd ccl/_kernels/simd/*)
# Tests run side by side, and benchmarks are of one thread.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1

.PHONY: demo build test test-data test-slow test-crops lint docs dist check-wheel check-sources check-platforms \
	check-arm check-windows check-versions sanitize bench results clean

demo: build
	$(BIN)/ccl demo

build: $(VENV)/built

test: build $(VENV)/group-test
	$(BIN)/pytest -n auto -m "not slow and not crops"

test-data: build $(VENV)/group-test
	$(BIN)/pytest -n auto -m "data and not slow"

test-slow: build $(VENV)/group-test
	$(BIN)/pytest -n auto -m "slow and not crops"

test-crops: build $(VENV)/group-test $(VENV)/group-crops
	CCL_REQUIRE_CROPS=1 $(BIN)/pytest -n auto -m crops

lint: build $(VENV)/group-test $(VENV)/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint ccl/_core.pyx ccl/_kernels/*.pyx ccl/_kernels/*.pxd
	$(BIN)/mypy

docs: build $(VENV)/group-docs
	$(BIN)/mkdocs build --strict

dist: $(VENV)/group-dist
	rm -rf dist build/wheel
	CCL_ABI3=1 $(BIN)/python -m build --outdir build/wheel
	mkdir dist && mv build/wheel/*.tar.gz dist
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl

check-wheel: dist
	PYTHON=$(PYTHON) tools/check_install.sh wheel

check-sources: dist
	PYTHON=$(PYTHON) tools/check_install.sh sdist git

check-platforms: build $(VENV)/group-lint
	BIN=$(BIN) tools/check_platforms.sh

check-arm check-windows: build $(VENV)/group-lint
	BIN=$(abspath $(BIN)) tools/check_foreign.sh $(@:check-%=%)

check-versions:
	tools/check_versions.sh

sanitize: build $(VENV)/group-test $(VENV)/group-lint
	BIN=$(abspath $(BIN)) tools/sanitize.sh

# SECTIONS chooses tables, and AGAINST the commit to race.
bench: build .venv-bench/ready
	.venv-bench/bin/python -m benchmarks.performance $(SECTIONS)

results: build $(VENV)/group-test $(VENV)/group-crops
	$(BIN)/python -m benchmarks.results $(SECTIONS)

clean:
	rm -rf build dist site ccl-demo *.egg-info ccl/*.so ccl/_kernels/*.so $(VENV)/built

$(VENV)/ready:
	$(PYTHON) -m venv $(VENV)
	$(PIP) "pip>=25.1"
	touch $@

$(VENV)/built: $(CORE) pyproject.toml | $(VENV)/ready
	@echo "Compiling the core; this takes a minute or two."
	$(PIP) --editable ".[plot]"
	touch $@

$(VENV)/group-%: pyproject.toml | $(VENV)/ready
	$(PIP) --group $*
	touch $@

.venv-bench/ready: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet "pip>=25.1"
	.venv-bench/bin/python -m pip install --quiet --group peers
	.venv-bench/bin/python -m pip install --quiet --no-deps deeprob-kit==1.1.0
	touch $@
