PYTHON ?= python3
BIN := .venv/bin
# Each test worker has a core to itself.
test check: export OPENBLAS_NUM_THREADS = 1
export PATH := $(CURDIR)/$(BIN):$(PATH)
BUILT_FROM := pyproject.toml setup.py $(wildcard ext/*/*.* ext/*/*/*.*)
benchmarks = for name in $(1); do PYTHONPATH=tests $(BIN)/python tests/benchmarks/bench_$$name.py || exit; done

.PHONY: demo test check lint bench accuracy gallery sanitize emulate clean

demo: .venv/installed
	$(BIN)/quasinv report example
	$(BIN)/quasinv report example --plane xy --output quasinv-report-xy.png

test: lint
	$(BIN)/python -m pytest -n auto --dist worksteal

check: lint
	$(BIN)/python -m pytest -n auto --dist worksteal -q -m "not slow"

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint ext/*/*.pyx ext/*/*.pxi ext/*/*.pxd
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/peers
	$(call benchmarks,solve analysis coupled growth targets)

accuracy: .venv/peers
	$(call benchmarks,survey survey_coupled rings design tuning)

gallery: .venv/installed
	$(BIN)/python docs/examples/paper.py docs/gallery
	$(BIN)/quasinv report example --output docs/gallery/report.png
	$(BIN)/quasinv report example --plane xy --emittances 2e-6,2e-6 --output docs/gallery/report-xy.png

sanitize: .venv/tools
	tests/sanitize.sh

emulate: .venv/tools
	tests/emulation/aarch64.sh tests/tracking tests/theory/test_solve.py tests/analysis/test_tunes.py
	tests/emulation/avx512.sh tests/tracking tests/theory/test_solve.py

clean:
	rm -rf .venv build pkg/*.egg-info pkg/quasinv/_ext/*.so

# An older setuptools, as a new venv may hold, cannot read this project's metadata.
.venv/installed: $(BUILT_FROM)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --upgrade setuptools Cython
	$(BIN)/pip install --quiet --no-build-isolation --editable .
	touch $@

.venv/tools: .venv/installed
	$(BIN)/python -c "import tomllib; extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; print(*[name for key in extras for name in extras[key] if not name.startswith('quasinv')], sep='\n')" > .venv/extras.txt
	$(BIN)/pip install --quiet --requirement .venv/extras.txt
	touch $@

.venv/peers: .venv/tools
	$(BIN)/pip install --quiet jax numba
	touch $@
