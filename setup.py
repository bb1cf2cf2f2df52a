"""Builds the compiled core; the package's metadata is in pyproject.toml."""

import os
import platform
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# Without contraction every product and sum rounds as written, which double-double
# arithmetic and reproducible results both need.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]
# These come last, so that a sanitizer or a quick build can override the level of optimisation.
FLAGS += os.environ.get("QUASINV_CFLAGS", "").split()
AVX2 = ["-mavx2", "-mfma"] if platform.machine().lower() in ("x86_64", "amd64") else []
FOLDERS = sorted(str(path) for path in Path("ext").iterdir() if path.is_dir())


def extension(source: Path) -> Extension:
    """One module of quasinv._ext, with the C files in the folder of the same name."""
    folder = source.with_suffix("")
    helpers = sorted(str(path) for path in folder.glob("*.c"))
    return Extension(
        f"quasinv._ext.{source.stem}",
        [str(source), *helpers],
        include_dirs=FOLDERS,
        depends=sorted(str(path) for path in source.parent.rglob("*.h")),
        extra_compile_args=FLAGS + (AVX2 if source.stem.endswith("_avx2") else []),
        libraries=["m"],
    )


setup(
    packages=[
        *find_packages("pkg"),
        "quasinv.migrations",
        "quasinv.migrations.versions",
        "quasinv.interop.data",
    ],
    package_dir={"": "pkg", "quasinv.migrations": "migrations"},
    package_data={"": ["py.typed", "*.pyi", "*.mako", "*.madx", "*.tfs"]},
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("ext").glob("*/*.pyx"))],
        build_dir="build/cython",
        include_path=FOLDERS,
        compiler_directives={"language_level": 3},
    ),
    options={"build_ext": {"parallel": min(4, os.cpu_count() or 1)}},
)
