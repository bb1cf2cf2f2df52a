"""From a graph of nodes to the instructions that the kernels run for each turn."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeGuard, cast

import numpy as np

from quasinv._ext import kernels
from quasinv.arrays import Floats, Operand, Real
from quasinv.maps.chain.table import Table, lanes
from quasinv.maps.motion.graph import Node, is_constant

_CODES = {name: code for code, name in enumerate(kernels.OPERATIONS)}
# (operation, which argument is a product): the fused operation.
_FUSED = {("add", 0): "fma", ("add", 1): "fma", ("sub", 0): "fms", ("sub", 1): "fnma"}
_COSTS = dict.fromkeys(("exp", "expm1", "log", "log1p", "sin", "cos", "erf", "atan2"), 20)
_COSTS |= {"div": 4, "sqrt": 6, "rsqrt": 6}
_ROW_COST = 8  # of a chain

Row = tuple[str, int]  # "state", "constant" or "scratch", and its number among those


class Program:
    """Built by assignments to states, then finished. The kernels' api.h describes the result."""

    repeats = 40

    def __init__(self) -> None:
        self.states, self.force_degree, self.rows = 0, 0, 0
        self.constants: list[Floats] = []
        self._rows: dict[int | str, Row] = {}
        self._kept: list[object] = []  # so that no id is used twice
        self._steps: list[tuple[str, list[Row], int | None]] = []
        self._tables: list[float] = [0.0]
        self._scratch, self._chain_rows = 0, 0
        self.copies: dict[int, int] = {}  # the states that take another's last value

    def state(self) -> Node:
        node = Node("state")
        self._rows[id(node)], self.states = ("state", self.states), self.states + 1
        self._kept.append(node)
        return node

    def constant(self, value: Real) -> Row:
        """The row of a number or an array; new ones are numbered in turn."""
        key = _key(value)
        if key not in self._rows:
            self._rows[key] = "constant", len(self.constants)
            self.constants.append(np.array(value, float, ndmin=1))
            self._kept.append(value)
        return self._rows[key]

    def lay_out_force(self, force: Sequence[Real]) -> None:
        """Put a polynomial force's coefficients first, where the fast loop looks for them."""
        self.force_degree = len(force) - 1
        for c in force[::-1] if not is_constant(force[0], 0) else force[:0:-1]:
            self._rows.pop(_key(c), None)  # equal coefficients need a row each
            self.constant(c)

    def assign(self, states: Sequence[Node], values: Sequence[Operand], loop: bool = False) -> None:
        """Set all at once. With `loop`, again while the last state is positive."""
        start = len(self._steps)
        targets = [self._rows[id(state)] for state in states]
        sources = self._compute(values)
        self.copies = {
            k: j for (_, k), (kind, j) in zip(targets, sources, strict=True) if kind == "state"
        }
        self._move(targets, sources)
        if loop:
            self._steps.append(("repeat", [targets[-1]] * 2, len(self._steps) - start))

    def finish(self) -> None:
        first = {"state": 0, "constant": self.states, "scratch": self.states + len(self.constants)}
        self.rows = first["scratch"] + self._scratch
        self.operations = {operation for operation, _, _ in self._steps}
        self.is_weighted, self.tables = "window" in self.operations, np.array(self._tables)
        # In arithmetic instructions: written out, and as the interpreter takes them.
        self.size = sum(x[0] not in ("swap", "copy") for x in self._steps) + int(
            np.count_nonzero(self.tables)
        )
        self.cost = sum(_COSTS.get(x[0], 1) for x in self._steps) + len(self.tables) // 4
        self.cost += _ROW_COST * self._chain_rows
        self.code = np.zeros((len(self._steps), 5), np.int32)
        for line, (operation, rows, last) in zip(self.code, self._steps, strict=True):
            line[: len(rows) + 1] = _CODES[operation], *[first[kind] + k for kind, k in rows]
            if last is not None:
                line[4] = last

    def _fresh(self) -> Row:
        self._scratch += 1
        return "scratch", self._scratch - 1

    def _compute(self, values: Sequence[Operand]) -> list[Row]:
        order, uses = _schedule(values)
        rows: dict[int, Row] = {}
        free: list[Row] = []

        def row(x: Operand) -> Row:
            if not isinstance(x, Node):
                return self.constant(cast(Real, x))
            return rows.get(id(x)) or self._rows[id(x)]

        for node, operation, arguments in order:
            sources = [row(x) for x in arguments]
            if operation == "chain":
                rows[id(node)] = self._chain(node.grid[0], node.grid[1], sources)
                continue
            if operation == "coordinate":
                rows[id(node)] = "scratch", sources[0][1] + node.grid
                continue
            for x in arguments:
                uses[id(x)] -= 1
                if uses[id(x)] == 0 and id(x) in rows:
                    free.append(rows[id(x)])
            rows[id(node)] = free.pop() if free else self._fresh()
            table = None
            if operation == "poly":
                table = len(self._tables)
                self._tables += [len(node.grid), *node.grid.ravel().tolist()]
            self._steps.append((operation, [rows[id(node)], *sources], table))
        return [row(value) for value in values]

    def _chain(self, table: Table, repeats: int, sources: list[Row]) -> Row:
        """It works in place, on four rows that follow the one returned."""
        own = [self._fresh() for _ in sources]
        self._steps += [("copy", list(pair), None) for pair in zip(own, sources, strict=True)]
        self._steps.append(("chain", own[:1] * 3, len(self._tables)))
        self._tables += [table.rows.ctypes.data, len(table), repeats, table.numbers.ctypes.data]
        self._kept.append(table)
        self._chain_rows += len(table) * repeats
        return own[0]

    @property
    def chain_address(self) -> int:
        return int(lanes().address()) if self._chain_rows else 0

    def _move(self, targets: list[Row], sources: list[Row]) -> None:
        """A swap exchanges two rows' addresses, which is cheaper than a copy."""
        for k, source in enumerate(sources):
            if source in sources[:k] or (source[0] != "scratch" and source not in targets):
                sources[k] = self._fresh()
                self._steps.append(("copy", [sources[k], source], None))
        for k, target in enumerate(targets):
            source = sources[k]
            if source != target:
                self._steps.append(("swap", [target, source], None))
                sources = [source if row == target else row for row in sources]


def _key(value: Real) -> int | str:
    return id(value) if isinstance(value, np.ndarray) else repr(float(value))


def _schedule(
    values: Sequence[Operand],
) -> tuple[list[tuple[Node, str, list[Operand]]], Counter[int]]:
    """The operations in order, with products fused into sums, and how often each is used."""
    uses = Counter(id(value) for value in values)
    nodes: dict[int, Node] = {}
    waiting = list(values)
    while waiting:
        node = waiting.pop()
        if isinstance(node, Node) and node.operation != "state" and node.serial not in nodes:
            nodes[node.serial] = node
            uses.update(map(id, node.arguments))
            waiting += node.arguments

    def only_here(x: Operand, operation: str) -> TypeGuard[Node]:
        return isinstance(x, Node) and x.operation == operation and uses[id(x)] == 1

    order: dict[int, tuple[Node, str, list[Operand]]] = {}
    for serial in sorted(nodes):
        node = nodes[serial]
        operation, arguments = node.operation, list(node.arguments)
        if operation == "add" and only_here(arguments[0], "neg"):
            del order[arguments[0].serial]
            operation, arguments = "sub", [arguments[1], *arguments[0].arguments]
        for k, x in enumerate(arguments):
            if (operation, k) in _FUSED and only_here(x, "mul"):
                del order[x.serial]
                operation, arguments = _FUSED[operation, k], [*x.arguments, arguments[1 - k]]
                break
        order[serial] = node, operation, arguments
    return list(order.values()), uses
