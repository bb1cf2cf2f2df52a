#!/usr/bin/env bash
# Builds the sdist and runs its tests, with each library at the lower bound of pyproject.toml.
# $PYTHON has to be the oldest that the project allows: old libraries have no wheels for a new one.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$PWD/build/oldest

"${PYTHON:-python3}" -m venv "$work/venv"
export PATH=$work/venv/bin:$PATH OPENBLAS_NUM_THREADS=1
python tests/distribution/lower_bounds.py > "$work/bounds.txt"
install=(pip install --quiet --constraint "$work/bounds.txt")
"${install[@]}" setuptools Cython build

# In a copy, since an editable build would replace the checkout's compiled modules.
rm -rf "$work/source" "$work/sdist"
python -m build --sdist --no-isolation --outdir "$work/sdist" > /dev/null
mkdir "$work/source"
cd "$work/source"
tar --extract --strip-components 1 --file "$work"/sdist/*.tar.gz
"${install[@]}" --no-build-isolation --editable ".[test]"
# The wheel's test makes an environment of its own, with the newest libraries.
python -m pytest -q -k "not test_a_wheel" "$@"
