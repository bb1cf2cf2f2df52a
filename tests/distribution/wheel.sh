#!/usr/bin/env bash
# Builds a manylinux wheel from the sdist into dist/, and runs the demo from it with no compiler.
# The wheel's tag follows from this machine's glibc; cibuildwheel builds on an older one.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD work=$PWD/build/wheel

rm -rf "$work"/{plain,audited,user}
"${PYTHON:-python3}" -m venv "$work/tools"
"$work/tools/bin/pip" install --quiet --constraint requirements.lock \
    setuptools Cython build auditwheel patchelf
# Python's own link command may write this machine's library folders into each module.
LDSHARED="${CC:-cc} -shared" \
    "$work/tools/bin/python" -m build --no-isolation --outdir "$work/plain" > "$work/build.log"
PATH=$work/tools/bin:$PATH auditwheel repair --wheel-dir "$work/audited" "$work"/plain/*.whl
"$work/tools/bin/auditwheel" show "$work"/audited/*.whl

"${PYTHON:-python3}" -m venv "$work/user"
cd "$work/user"
PATH=$PWD/bin pip install --quiet --only-binary :all: "$work"/audited/*.whl
PATH=$PWD/bin python "$root/tests/distribution/installed.py"

mkdir -p "$root/dist"
cp -v "$work"/plain/*.tar.gz "$work"/audited/*.whl "$root/dist"
