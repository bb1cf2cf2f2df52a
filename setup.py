"""Builds the compiled core; the package's metadata is in pyproject.toml."""

import contextlib
import io
import os
import platform
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# Without contraction every product and sum rounds as written, which double-double
# arithmetic and reproducible results both need.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]
# A chain's kernels are written with plain operators, so there the compiler fuses them.
CHAIN = ["-ffp-contract=fast", "-DCYTHON_CCOMPLEX=0"]
# These come last, so that a sanitizer or a quick build can override the level of optimisation.
OVERRIDES = os.environ.get("QUASINV_CFLAGS", "").split()
INSTRUCTIONS = {"avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq", "-mfma"]}
GENERATED = Path("build/generated")
FOLDERS = sorted(str(path) for path in Path("ext").iterdir() if path.is_dir())
# A kernel may raise on power series and must not on vectors, so it cannot say `noexcept` itself.
# Its module says so for it, and Cython then gives this warning for every function.
EXPECTED_WARNING = "Implicit noexcept declaration is deprecated"


def list_kernels() -> None:
    """Write stages.pxi, which numbers the files of ext/chain/stages and dispatches to them."""
    names = sorted(path.stem for path in Path("ext/chain/stages").glob("*.pxi"))
    lines = [f'include "stages/{name}.pxi"' for name in names]
    lines += [f"KERNELS = {tuple(names)}", "cdef void dispatch(int kernel, Work work):"]
    lines += ["    if kernel == -1: visit(no_kernel, work)"]
    lines += [f"    elif kernel == {k}: visit({name}, work)" for k, name in enumerate(names)]
    target, text = GENERATED / "stages.pxi", "\n".join(lines) + "\n"
    if not target.exists() or target.read_text() != text:
        GENERATED.mkdir(parents=True, exist_ok=True)
        target.write_text(text)


def only_on_x86(flags: list[str]) -> list[str]:
    if sys.platform == "darwin":
        # One call of the compiler may build for Intel and ARM, whichever of them it runs on.
        return [word for flag in flags for word in ("-Xarch_x86_64", flag)]
    return flags if platform.machine().lower() in ("x86_64", "amd64") else []


def extension(source: Path) -> Extension:
    """One module of quasinv._ext, with the C files in the folder of the same name."""
    folder = source.with_suffix("")
    helpers = sorted(str(path) for path in folder.glob("*.c"))
    flags = FLAGS + CHAIN * (source.parent.name == "chain")
    flags += only_on_x86(INSTRUCTIONS.get(source.stem.rpartition("_")[2], []))
    return Extension(
        f"quasinv._ext.{source.stem}",
        [str(source), *helpers],
        include_dirs=FOLDERS,
        depends=sorted(str(path) for path in source.parent.rglob("*.h")),
        extra_compile_args=flags + OVERRIDES,
        libraries=["m"],
    )


class BuildFromCython(build_ext):
    """Runs Cython only for a build, so that an sdist is quick and holds no generated C."""

    def build_extensions(self) -> None:
        list_kernels()
        try:
            with contextlib.redirect_stderr(io.StringIO()) as messages:
                translated = cythonize(
                    self.extensions,
                    build_dir="build/cython",
                    include_path=[*FOLDERS, str(GENERATED)],
                    compiler_directives={"language_level": 3},
                )
        finally:
            lines = messages.getvalue().splitlines(keepends=True)
            sys.stderr.writelines(line for line in lines if EXPECTED_WARNING not in line)
        for module, in_c in zip(self.extensions, translated, strict=True):
            module.sources = in_c.sources
        super().build_extensions()


setup(
    packages=[
        *find_packages("pkg"),
        "quasinv.migrations",
        "quasinv.migrations.versions",
        "quasinv.interop.data",
    ],
    package_dir={"": "pkg", "quasinv.migrations": "migrations"},
    package_data={"": ["py.typed", "*.pyi", "*.mako", "*.madx", "*.tfs"]},
    ext_modules=[extension(source) for source in sorted(Path("ext").glob("*/*.pyx"))],
    cmdclass={"build_ext": BuildFromCython},
    options={"build_ext": {"parallel": min(4, os.cpu_count() or 1)}},
)
