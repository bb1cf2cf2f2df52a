PYTHON ?= python3
BIN := .venv/bin
# Each test worker has a core to itself.
test check docs: export OPENBLAS_NUM_THREADS = 1
export PATH := $(CURDIR)/$(BIN):$(PATH)
LOCK := requirements.lock
BUILT_FROM := pyproject.toml setup.py $(LOCK) $(wildcard ext/*/*.* ext/*/*/*.*)
benchmarks = for name in $(1); do PYTHONPATH=tests $(BIN)/python tests/benchmarks/bench_$$name.py || exit; done

.PHONY: demo test check lint docs bench accuracy gallery sanitize emulate oldest wheel lock clean

demo: .venv/installed
	$(BIN)/quasinv report demo
	$(BIN)/quasinv report demo --plane xy --output quasinv-report-xy.png

# The site comes last, since it shows the notebooks as the tests have run them.
test: lint
	$(BIN)/python -m pytest -n auto --dist worksteal
	$(MAKE) docs

check: lint
	$(BIN)/python -m pytest -n auto --dist worksteal -q -m "not slow"

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint ext/*/*.pyx ext/*/*.pxi ext/*/*.pxd $(wildcard ext/*/*/*.pxi)
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/tools
	rm -rf build/pages build/site
	$(BIN)/python docs/site/pages.py build/pages
	$(BIN)/sphinx-build -q --fail-on-warning -c docs/site -d build/pages/.doctrees build/pages build/site
	@echo "The site is build/site/index.html"

bench: .venv/peers
	$(call benchmarks,solve cache analysis coupled growth stages rivals targets)

accuracy: .venv/peers
	$(call benchmarks,survey survey_coupled chains rings design tuning recovery chromatic terms extraction)

gallery: .venv/tools
	$(BIN)/python docs/examples/paper.py docs/gallery
	$(BIN)/quasinv report demo --output docs/gallery/report.png
	$(BIN)/quasinv report demo --plane xy --emittances 2e-6,2e-6 --output docs/gallery/report-xy.png
	$(BIN)/quasinv report .venv/lib/*/site-packages/machine_data/hmba.mat --output docs/gallery/report-hmba.png

sanitize: .venv/tools
	tests/sanitize.sh

emulate: .venv/tools
	tests/emulation/aarch64.sh tests/tracking tests/theory/test_solve.py tests/analysis/test_tunes.py
	tests/emulation/avx512.sh tests/tracking tests/theory/test_solve.py

oldest:
	PYTHON=$(PYTHON) tests/distribution/oldest.sh $(TESTS)

wheel:
	PYTHON=$(PYTHON) tests/distribution/wheel.sh

# Pins the newest versions that pyproject.toml allows, as an empty environment gets them.
lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/python -c "import tomllib; file = tomllib.load(open('pyproject.toml', 'rb')); project = file['project']; groups = file['build-system']['requires'], project['dependencies'], *project['optional-dependencies'].values(); print(*[name for group in groups for name in group if not name.startswith('quasinv')], sep='\n')" > build/lock/wanted.txt
	build/lock/bin/pip install --quiet --upgrade --requirement build/lock/wanted.txt
	echo '# The environment of `make test`. Renew it with `make lock`.' > build/lock/found.txt
	build/lock/bin/pip freeze --all --exclude pip >> build/lock/found.txt
	mv build/lock/found.txt $(LOCK)
	rm -rf build/lock

clean:
	rm -rf .venv build dist pkg/*.egg-info pkg/quasinv/_ext/*.so

# An older setuptools, as a new venv may hold, cannot read this project's metadata.
.venv/installed: $(BUILT_FROM)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint $(LOCK) setuptools Cython
	$(BIN)/pip install --quiet --constraint $(LOCK) --no-build-isolation --editable .
	touch $@

.venv/tools: .venv/installed
	$(BIN)/pip install --quiet --requirement $(LOCK)
	touch $@

.venv/peers: .venv/tools
	$(BIN)/pip install --quiet jax numba
	touch $@
