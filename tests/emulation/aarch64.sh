#!/usr/bin/env bash
# Builds for ARM, and tests that build under QEMU.
# Needs Debian, with the packages qemu-user and gcc-aarch64-linux-gnu.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$PWD/build/aarch64

if [ ! -d "$work/packages" ]; then
    mkdir -p "$work"/{lists,debs}/partial
    apt=(apt-get -qq -o Dir::State::Lists="$work/lists" -o Dir::State::status=/dev/null
        -o Dir::Cache="$work" -o Dir::Cache::Archives="$work/debs" -o Debug::NoLocking=1
        -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for deb in "$work"/debs/*.deb; do dpkg-deb --extract "$deb" "$work/root"; done
    .venv/bin/pip install --quiet --target "$work/packages" --only-binary :all: \
        --python-version "$(readlink "$work/root/usr/bin/python3" | tr -dc 0-9.)" \
        --platform=manylinux{2014,_2_26,_2_27,_2_28}_aarch64 \
        $(.venv/bin/python -c "import tomllib
print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'])") \
        setuptools Cython pytest pytest-timeout hypothesis
fi

python=(qemu-aarch64 -cpu cortex-a72 -L "$work/root" "$work/root/usr/bin/python3")
export PYTHONPATH=$work/lib:$work/packages OPENBLAS_NUM_THREADS=1
QUASINV_CFLAGS="-I$work/root/usr/include -I$(echo "$work"/root/usr/include/python3.*)" \
    "${python[@]}" setup.py --quiet build --build-base "$work" --build-lib "$work/lib"
# Without the tests that start another Python, which only the emulator could run.
"${python[@]}" -m pytest -q --timeout 0 -k "not runaway and not ctrl_c and not without_llvmlite" "$@"
