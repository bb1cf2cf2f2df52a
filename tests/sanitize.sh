#!/usr/bin/env bash
# Builds the kernels with AddressSanitizer, apart from the usual build, and tests them.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$PWD/.venv/bin/python
QUASINV_CFLAGS="-O1 -g -fsanitize=address -fno-omit-frame-pointer" \
    "$python" setup.py --quiet build --build-base build/sanitize --build-lib build/sanitize/lib
export PYTHONPATH=$PWD/build/sanitize/lib PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0
# The sanitizer stops at Matplotlib's first C++ exception unless that runtime is loaded with it.
runtimes="$(cc -print-file-name=libasan.so) $(cc -print-file-name=libstdc++.so.6)"
LD_PRELOAD=$runtimes "$python" -c "
import sys, pytest, quasinv
assert 'sanitize' in quasinv.__file__
sys.exit(pytest.main(sys.argv[1:]))" -q --capture=sys -k "not runaway and not ctrl_c" \
    tests/maps/chain tests/maps/stages tests/test_limits.py tests/tracking tests/analysis tests/theory/test_solve.py
