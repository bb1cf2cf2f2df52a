"""A program as LLVM's text, with the interpreter's own roundings.

Only operation codes and row numbers go into it. Numbers are read from memory, so the code serves
every map of the same shape. ext/tracking/kernels/api.h describes the function that results.
"""

from dataclasses import dataclass

import numpy as np

from quasinv._ext import kernels

_CALLED = {"exp", "expm1", "log", "log1p", "sin", "cos", "erf", "atan2"}  # in the kernels' own C
_PLAIN = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_ARGUMENTS = {"neg": 1, "sqrt": 1, "rsqrt": 1, "fma": 3, "fms": 3, "fnma": 3, "select": 3}  # or 2

Values = list[str]  # one for each vector of a tile


@dataclass(frozen=True)
class Shape:
    """All that the machine code depends on."""

    code: bytes
    nonzero: bytes  # for each entry of the tables
    sizes: tuple[tuple[int, int], ...]  # of the polynomial at each place in the tables
    states: int
    shared: tuple[bool, ...]  # for each constant: all particles have the same
    watched: tuple[bool, ...]  # for each coordinate: it is looked at every turn, not only the last
    width: int
    tile: int  # vectors that stay in registers together
    unrolled: bool  # two turns at once, which spares moving registers


class _Writer:
    def __init__(self, shape: Shape) -> None:
        self.shape, self.lines, self.count = shape, list[str](), 0
        self.vec, self.suffix = f"<{shape.width} x double>", f"v{shape.width}f64"
        self.words = f"<{2 * shape.width} x i32>"
        self.code = np.frombuffer(shape.code, np.int32).reshape(-1, 5).tolist()
        self.sizes = dict(shape.sizes)

    def put(self, text: str) -> str:
        self.count += 1
        self.lines.append(f"  %v{self.count} = {text}")
        return f"%v{self.count}"

    def splat(self, array: str, index: int | str) -> str:
        place = self.put(f"getelementptr double, ptr {array}, i64 {index}")
        value = self.put(f"load double, ptr {place}")
        first = self.put(f"insertelement {self.vec} undef, double {value}, i32 0")
        mask = f"<{self.shape.width} x i32> zeroinitializer"
        return self.put(f"shufflevector {self.vec} {first}, {self.vec} undef, {mask}")

    def places(self, base: str) -> Values:
        return [
            self.put(f"getelementptr {self.vec}, ptr {base}, i64 {u}")
            for u in range(self.shape.tile)
        ]

    def row(self, rows: str, index: int) -> str:
        """Where the tile starts in a row."""
        start = self.put(f"load ptr, ptr {self.put(f'getelementptr ptr, ptr {rows}, i64 {index}')}")
        return self.put(f"getelementptr {self.vec}, ptr {start}, i64 %at")

    def load(self, base: str) -> Values:
        return [self.put(f"load {self.vec}, ptr {place}") for place in self.places(base)]

    def store(self, values: Values, base: str) -> None:
        for value, place in zip(values, self.places(base), strict=True):
            self.lines.append(f"  store {self.vec} {value}, ptr {place}")

    def intrinsic(self, name: str, *arguments: str) -> str:
        given = ", ".join(f"{self.vec} {x}" for x in arguments)
        return self.put(f"call {self.vec} @llvm.{name}.{self.suffix}({given})")

    def one(self, operation: str, a: str, b: str = "", c: str = "") -> str:
        vec = self.vec
        if operation in _PLAIN:
            return self.put(f"{_PLAIN[operation]} {vec} {a}, {b}")
        if operation == "neg":
            return self.put(f"fneg {vec} {a}")
        if operation == "select":
            is_positive = self.put(f"fcmp ogt {vec} {a}, zeroinitializer")
            return self.put(f"select <{self.shape.width} x i1> {is_positive}, {vec} {b}, {vec} {c}")
        if operation == "rsqrt":
            return self.inverse_root(a)
        if operation in ("sqrt", "copysign"):
            return self.intrinsic(operation, *(a, b)[: 1 + (operation == "copysign")])
        a = self.one("neg", a) if operation == "fnma" else a
        c = self.one("neg", c) if operation == "fms" else c
        if self.shape.width == 2:  # the baseline kernels do not fuse
            return self.one("add", self.one("mul", a, b), c)
        return self.intrinsic("fma", a, b, c)

    def inverse_root(self, x: str) -> str:
        """As in ext/tracking/kernels/vector.h."""
        vec, one = self.vec, self.one
        unit, a, b, c = (f"splat (double {k})" for k in (1.0, 0.5, 0.375, 0.3125))
        if self.shape.width < 8:
            return one("div", unit, one("sqrt", x))
        r = self.put(f"call {vec} @llvm.x86.avx512.rsqrt14.pd.512({vec} {x}, {vec} undef, i8 -1)")
        e = one("fnma", one("mul", x, r), r, unit)
        series = one("fma", one("mul", e, e), c, one("fma", e, b, a))
        better, is_finite = one("fma", one("mul", r, e), series, r), f"fcmp olt {vec} {e}, {unit}"
        return self.put(f"select <8 x i1> {self.put(is_finite)}, {vec} {better}, {vec} {r}")

    def each(self, operation: str, *arguments: Values) -> Values:
        return [self.one(operation, *own) for own in zip(*arguments, strict=True)]

    def called(self, code: int, a: Values, b: Values | None) -> Values:
        if self.shape.tile == 1:
            given = f"i64 {code}, {self.vec} {a[0]}, {self.vec} {(b or a)[0]}"
            return [self.put(f"call {self.vec} %elementary({given})")]
        self.store(a, "%first")
        if b:
            self.store(b, "%second")
        arguments = f"i64 {code}, ptr %first, ptr %second, ptr %first, i64 {self.shape.tile}"
        self.lines.append(f"  call void %elementary({arguments})")
        return self.load("%first")

    def horner(self, total: Values | None, x: Values, term: Values | None) -> Values | None:
        """None stands for zero."""
        if total is None:
            return term
        return self.each("mul", total, x) if term is None else self.each("fma", total, x, term)

    def polynomial(self, at: int, x: Values, y: Values) -> Values:
        size, total = self.sizes[at], None
        for i in reversed(range(size)):
            inner = None
            for j in reversed(range(size - i)):
                entry = at + 1 + i * size + j
                known = self.shape.nonzero[entry]
                inner = self.horner(
                    inner, y, [self.splat("%tables", entry)] * len(x) if known else None
                )
            total = self.horner(total, x, inner)
        return total or ["zeroinitializer"] * len(x)

    def turn(self, states: list[Values], turn: str) -> list[Values]:
        shape, rows = self.shape, dict(enumerate(states))

        def read(index: int) -> Values:
            if index in rows:
                return rows[index]
            if shape.shared[index - shape.states]:
                return [self.splat("%shared", index)] * shape.tile
            return self.load(self.row("%rows", index))

        for code, out, a, b, c in self.code:
            operation = kernels.OPERATIONS[code]
            if operation == "swap":
                rows[out], rows[a] = rows[a], rows[out]
            elif operation == "copy":
                rows[out] = read(a)
            elif operation == "window":
                rows[out] = [self.splat("%weights", turn)] * shape.tile
            elif operation == "poly":
                rows[out] = self.polynomial(c, read(a), read(b))
            elif operation in _CALLED:
                rows[out] = self.called(code, read(a), read(b) if operation == "atan2" else None)
            else:
                arguments = (a, b, c)[: _ARGUMENTS.get(operation, 2)]
                rows[out] = self.each(operation, *map(read, arguments))
        return [rows[k] for k in range(shape.states)]

    def widest(self, so_far: str, values: Values) -> str:
        """Compares the upper words as integers, which is cheap and takes NaN as the largest."""
        for value in values:
            bits = self.put(f"bitcast {self.vec} {self.intrinsic('fabs', value)} to {self.words}")
            name = f"@llvm.smax.v{2 * self.shape.width}i32"
            so_far = self.put(
                f"call {self.words} {name}({self.words} {so_far}, {self.words} {bits})"
            )
        return so_far

    def loop(self, name: str, before: str, stride: int, state: "_State") -> "_State":
        """Takes `stride` turns at a time while that many are left, and goes on at `name`.end."""
        self.lines += [f"  br label %{name}", f"{name}:"]
        head, given = len(self.lines), state.flat(self)
        carried = [f"%{name}{k}" for k in range(len(given))]
        now = state.like(carried)
        ahead = self.put(f"add i64 {now.turn}, {stride}")
        fits = self.put(f"icmp sle i64 {ahead}, %turns")
        self.lines += [f"  br i1 {fits}, label %{name}.body, label %{name}.end", f"{name}.body:"]
        values, reach = now.values, now.reach
        for k in range(stride):
            values = self.turn(values, self.put(f"add i64 {now.turn}, {k}"))
            watched = zip(reach, values, self.shape.watched, strict=False)
            reach = [self.widest(so_far, x) if wanted else so_far for so_far, x, wanted in watched]
        self.lines += [f"  br label %{name}", f"{name}.end:"]
        later = _State(ahead, values, reach).flat(self)
        self.lines[head:head] = [
            f"  {own} = phi {kind} [{first}, %{before}], [{then}, %{name}.body]"
            for own, (kind, first), (_, then) in zip(carried, given, later, strict=True)
        ]
        return now


@dataclass(frozen=True)
class _State:
    """What one turn hands to the next."""

    turn: str
    values: list[Values]
    reach: Values  # for each coordinate

    def flat(self, writer: _Writer) -> list[tuple[str, str]]:
        vectors = [(writer.vec, x) for row in self.values for x in row]
        return [("i64", self.turn), *vectors, *[(writer.words, x) for x in self.reach]]

    def like(self, flat: Values) -> "_State":
        names = iter(flat)
        turn, values = next(names), [[next(names) for _ in row] for row in self.values]
        return _State(turn, values, list(names))


def module_text(shape: Shape) -> str:
    w = _Writer(shape)
    vec, words, lanes = w.vec, w.words, 2 * shape.width
    starts = [w.load(w.row("%rows", k)) for k in range(shape.states)]
    # A coordinate that only copies another is not watched, so the start counts too.
    reach = [w.widest("zeroinitializer", x) for x, _ in zip(starts, shape.watched, strict=False)]
    state = _State("0", starts, reach)
    if shape.unrolled:
        state = w.loop("pairs", "tile", 2, state)
    state = w.loop("single", "pairs.end" if shape.unrolled else "tile", 1, state)
    alarm = "%alarm"
    for k, values in enumerate(state.values):
        w.store(values, w.row("%later", k))
    for k, (so_far, values) in enumerate(zip(state.reach, state.values, strict=False)):
        upper = w.put(f"bitcast {words} {w.widest(so_far, values)} to <{shape.width} x i64>")
        limit = w.put(f"bitcast {vec} {w.splat('%limits', k)} to <{shape.width} x i64>")
        beyond = w.put(f"icmp uge <{shape.width} x i64> {upper}, {limit}")
        mask = w.put(f"bitcast <{shape.width} x i1> {beyond} to i{shape.width}")
        alarm = w.put(f"or i{shape.width} {alarm}, {mask}")
    body = "\n".join(w.lines)
    return f"""
declare {vec} @llvm.fma.{w.suffix}({vec}, {vec}, {vec})
declare {vec} @llvm.copysign.{w.suffix}({vec}, {vec})
declare {vec} @llvm.sqrt.{w.suffix}({vec})
declare {vec} @llvm.fabs.{w.suffix}({vec})
declare <8 x double> @llvm.x86.avx512.rsqrt14.pd.512(<8 x double>, <8 x double>, i8)
declare {words} @llvm.smax.v{lanes}i32({words}, {words})

define i64 @sprint(ptr %rows, ptr %later, i64 %used, i64 %turns, ptr %weights, ptr %shared,
                   ptr %tables, ptr %limits, ptr %elementary) nounwind {{
start:
  %first = alloca {vec}, i64 {shape.tile}
  %second = alloca {vec}, i64 {shape.tile}
  br label %tile
tile:
  %at = phi i64 [0, %start], [%next, %single.end]
  %alarm = phi i{shape.width} [0, %start], [{alarm}, %single.end]
{body}
  %next = add i64 %at, {shape.tile}
  %more = icmp slt i64 %next, %used
  br i1 %more, label %tile, label %done
done:
  %result = zext i{shape.width} {alarm} to i64
  ret i64 %result
}}
"""
