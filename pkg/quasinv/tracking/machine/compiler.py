"""Decides when machine code pays, and makes and keeps it. Without llvmlite there is none."""

import os
import sys
import threading
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from quasinv._ext import kernels
from quasinv.arrays import Floats
from quasinv.tracking.machine.emit import Shape, module_text
from quasinv.tracking.program import Program

_WIDTHS = {"baseline": 2, "avx2": 4, "avx512": 8}
# Seconds: to interpret one instruction for one particle; to load LLVM; to compile one instruction.
_INTERPRET, _LOAD, _COMPILE = 1e-10, 0.05, 1.2e-4
_FEWEST_LANES, _OVERHEAD = 48, 100  # what a turn, and a compilation, cost however small
_LARGEST = 30_000  # instructions, beyond which compiling holds up Ctrl-C for seconds
_POLYNOMIAL = {"copy", "swap", "add", "sub", "mul", "neg", "fma", "fms", "fnma", "poly"}
# Of the aperture. With a quotient, orbits may stay far out, and each turn there gets a closer look.
_WELL_INSIDE, _WELL_INSIDE_RATIONAL = 1e-10, 1e-6
_KEPT = 256
_TINY, _SHORT, _LONG = 12, 36, 1000  # instructions of a turn; the longer, the less it waits


@dataclass
class Code:
    """Of one shape. `spent` is the time that the interpreter has taken in its place."""

    spent: float = 0.0
    engine: Any = None
    address: int = 0
    tile: int = 0
    is_checked: bool = False


_codes: dict[Shape, Code] = {}  # the most recently used last
_lock, _held = threading.Lock(), ExitStack()


def _hold_for_fork() -> None:
    """A child would wait for ever on a lock that another thread held, llvmlite's own included."""
    _lock.acquire()
    library = getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None)
    _held.enter_context(getattr(library, "_lock", nullcontext()))


def _release_after_fork() -> None:
    _held.close()
    _lock.release()


os.register_at_fork(
    before=_hold_for_fork, after_in_parent=_release_after_fork, after_in_child=_release_after_fork
)


@cache
def _llvm() -> Any:
    try:
        from llvmlite import binding

        if binding.llvm_version_info < (20,):  # as an older Numba installs; it cannot read our IR
            return None
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        binding.check_jit_execution()
    except (ImportError, OSError):  # not installed, or the system forbids running new code
        return None
    return binding


def _compiled(shape: Shape) -> Any:
    llvm = _llvm()
    machine = llvm.Target.from_default_triple().create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=2, jit=True
    )
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(module_text(shape)), machine)
    engine.finalize_object()
    return engine


def alarms(program: Program, limit: Floats, centre: Floats | None) -> Floats | None:
    """If it is enough to look at the ends of a sprint, the sizes that bring a closer look.

    `centre` is given if the aperture is the default one. No rational map takes a particle from
    well inside out to that aperture, and back.
    """
    if _cannot_return(program, limit):
        return limit
    if centre is None or program.operations - _POLYNOMIAL - {"div"}:
        return None
    share = _WELL_INSIDE_RATIONAL if "div" in program.operations else _WELL_INSIDE
    return np.asarray(centre + (limit - centre) * share)


def _cannot_return(program: Program, limit: Floats) -> bool:
    """Whether a polynomial force is over 4 |p| beyond the aperture, so that |p| can only grow."""
    if not 2 <= program.force_degree == len(program.constants) or limit[0] != limit[1]:
        return False
    margin = np.abs(program.constants[0])
    with np.errstate(over="ignore"):
        for c in program.constants[1:]:
            margin = margin * limit[0] - 2 * np.abs(c)
    return bool((margin > 4).all())


def _tile(program: Program, width: int, count: int) -> int:
    """Enough vectors to fill the waits of the arithmetic, and few enough for the registers."""
    if program.size > _LONG:
        most = 1
    elif program.size > _SHORT and "poly" in program.operations:
        most = 4 if width == 8 else 3  # AVX-512 has twice the registers
    elif width == 8 or program.size > _TINY or program.cost > program.size + _TINY:
        most = 8
    else:  # seven vectors of q and p leave just two of the sixteen registers
        most = 5 if "div" in program.operations else 7
    return min(most, -(-count // width))


def _shape(program: Program, limit: Floats, count: int, watch: bool) -> Shape:
    width, watched = _WIDTHS[kernels.in_use()], [watch] * len(limit)
    for k, source in program.copies.items():
        if (
            max(k, source) < len(limit)
            and source not in program.copies
            and limit[k] >= limit[source]
        ):
            watched[k] = False
    starts = program.code[program.code[:, 0] == kernels.OPERATIONS.index("poly"), 4].tolist()
    return Shape(
        program.code.tobytes(),
        (program.tables != 0).tobytes(),
        tuple((at, int(program.tables[at])) for at in starts),
        program.states,
        tuple(len(c) == 1 for c in program.constants),
        tuple(watched),
        width,
        _tile(program, width, count),
        program.size < _SHORT,
    )


def code_for(program: Program, limit: Floats, count: int, turns: int, watch: bool) -> Code | None:
    """Once interpreting this shape has cost as much as compiling it would; else None.

    $QUASINV_COMPILE may be "always" or "never".
    """
    choice = os.environ.get("QUASINV_COMPILE")
    seconds = max(count, _FEWEST_LANES) * turns * program.cost * _INTERPRET
    if choice == "never" or program.operations & {"repeat", "chain"} or 2 * program.size > _LARGEST:
        return None
    if choice != "always" and seconds < _COMPILE:  # not even worth looking up
        return None
    shape = _shape(program, limit, count, watch)
    with _lock:
        code = _codes[shape] = _codes.pop(shape, Code(tile=shape.tile))
        if len(_codes) > _KEPT:
            del _codes[next(iter(_codes))]
        code.spent += seconds
        instructions = _OVERHEAD + program.size * shape.tile * (3 if shape.unrolled else 1)
        price = instructions * _COMPILE + _LOAD * (not _llvm.cache_info().currsize)
        if code.engine is None and (code.spent > price or choice == "always") and _llvm():
            code.engine = _compiled(shape)
            code.address = code.engine.get_function_address("sprint")
    return code if code.address else None
