"""One formula for each variable, with values for their parameters."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from quasinv import limits
from quasinv.errors import FormulaError, UnknownParameterError
from quasinv.maps.language import coerce
from quasinv.maps.language.coerce import Value
from quasinv.maps.language.expression import LEAVES, Algebra, Expression, Node, V
from quasinv.maps.language.parser import parse, substitute

VARIABLES = {2: ("q", "p"), 4: ("x", "px", "y", "py")}
Link = tuple[str, ...]  # the text of each variable's formula, for one piece of a ring


@dataclass(frozen=True)
class System:
    formulas: tuple[Expression, ...]
    values: tuple[tuple[str, Expression], ...]  # names inside these values are free
    periods: tuple[Expression | None, ...] = ()  # as the user gave them, if at all
    links: tuple[Link, ...] = ()  # of a ring or a composition, which the formulas run through

    @staticmethod
    def of(formulas: Sequence[Expression], parameters: dict[str, Value]) -> System:
        """Each name in the formulas gets its value, or itself if it has none."""
        variables = set(VARIABLES[len(formulas)])
        names = set().union(*(formula.names for formula in formulas)) - variables
        given = _checked(parameters, names, variables)
        return System(tuple(formulas), tuple((n, given.get(n) or parse(n)) for n in sorted(names)))

    @staticmethod
    def linked(links: Sequence[Link], parameters: dict[str, Value]) -> System:
        """Formulas applied one after another, which share their steps."""
        limits.whole_number(len(links), "The number of elements", 1, limits.ELEMENTS)
        variables = VARIABLES[len(links[0])]
        # Each step once: an arc's four formulas repeat the same sines and roots.
        known: dict[Node, int] = {("name", name): k for k, name in enumerate(variables)}

        def append(text: str, inputs: dict[str, int]) -> int:
            places: list[int] = []
            for kind, *arguments in parse(text).nodes:
                if kind == "name" and arguments[0] in inputs:
                    places.append(inputs[arguments[0]])
                    continue
                own = arguments if kind in LEAVES else [places[k] for k in arguments]
                places.append(known.setdefault((kind, *own), len(known)))
            return places[-1]

        at = {name: k for k, name in enumerate(variables)}
        for link in links:
            at = {name: append(text, at) for name, text in zip(variables, link, strict=True)}
        # The text is never parsed. It tells one ring from another, in the cache's keys too.
        parts = [", ".join(map("{}={!r}".format, variables, link)) for link in links]
        text = f"({', '.join(f'Element({part})' for part in parts)}{',' * (len(parts) == 1)})"
        nodes = list(known)
        formulas = [Expression(f"{n} of {text}", tuple(nodes[: at[n] + 1])) for n in at]
        return replace(System.of(formulas, parameters), links=tuple(links))

    @staticmethod
    def composed(systems: Sequence[System]) -> System:
        """In the order that a particle meets them."""
        shared = {name: value for system in systems for name, value in system.values}
        # A name with another value in another map cannot stay a parameter of the whole.
        clashing = {name for system in systems for name, x in system.values if x != shared[name]}
        links = []
        for system in systems:
            own = {name: value for name, value in system.values if name in clashing}
            for link in system.links or (tuple(formula.text for formula in system.formulas),):
                links.append(tuple(substitute(parse(text), own).text for text in link))
        whole = System.linked(links, {k: x for k, x in shared.items() if k not in clashing})
        return replace(whole, periods=next((x.periods for x in systems if x.periods), ()))

    @property
    def variables(self) -> tuple[str, ...]:
        return VARIABLES[len(self.formulas)]

    @cached_property
    def free_parameters(self) -> tuple[str, ...]:
        return tuple(sorted(set().union(*(value.names for _, value in self.values))))

    @property
    def parameters(self) -> set[str]:
        """Every name that can be given a value."""
        return {*dict(self.values), *self.free_parameters}

    @cached_property
    def has_float(self) -> bool:
        return any(part.has_float for part in (*self.formulas, *dict(self.values).values()))

    def subs(self, values: dict[str, Value]) -> System:
        given = _checked(values, self.parameters, set(self.variables))
        free = {name: value for name, value in given.items() if name in self.free_parameters}
        merged = tuple(
            (name, given[name] if name in given.keys() - free else substitute(old, free))
            for name, old in self.values
        )
        return replace(self, values=merged)

    def bindings(self, algebra: Algebra[V], parameters: Mapping[str, V]) -> dict[str, V]:
        """The value of each parameter in any algebra, with these in place of its own."""
        free = {name: value for name, value in parameters.items() if name in self.free_parameters}
        return {
            name: parameters[name]
            if name in parameters.keys() - free
            else x.evaluate(algebra, free)
            for name, x in self.values
        }

    def evaluate(
        self, algebra: Algebra[V], point: Sequence[V], parameters: Mapping[str, V]
    ) -> list[V]:
        values = self.bindings(algebra, parameters) | dict(zip(self.variables, point, strict=True))
        if not self.links:
            return [formula.evaluate(algebra, values) for formula in self.formulas]
        # Each of a ring's formulas is the start of the longest, so one pass gives all.
        steps = max(self.formulas, key=lambda formula: len(formula.nodes)).steps(algebra, values)
        return [steps[len(formula.nodes) - 1] for formula in self.formulas]

    @cached_property
    def moduli(self) -> tuple[Expression | None, ...]:
        """The periods that the formulas themselves wrap their results by."""
        found = [formula.modulus(frozenset(self.variables)) for formula in self.formulas]
        own = dict(zip(self.variables, found, strict=True))
        return tuple(
            own.get(x.text, period) for x, period in zip(self.formulas, found, strict=True)
        )

    @property
    def angles(self) -> list[Expression | None]:
        return [
            given or own
            for given, own in zip(self.periods or self.moduli, self.moduli, strict=True)
        ]

    def periods_in(self, algebra: Algebra[V], parameters: Mapping[str, V]) -> list[V | None]:
        """The periods in any algebra; None for a coordinate that is no angle."""
        named = any(x and x.names for x in self.angles)
        values = self.bindings(algebra, parameters) if named else {}
        return [None if x is None else x.evaluate(algebra, values) for x in self.angles]

    @cached_property
    def force(self) -> Expression | None:
        """f, if the map is written as q' = p, p' = -q + f(p)."""
        q, p, *others = self.formulas
        if others or q.text != "p" or not re.match(r"-\s*q\s*[-+]", p.text) or any(self.angles):
            return None
        force = parse(p.text.split("q", 1)[1].lstrip(" +"))
        return None if "q" in force.names else force


def _checked(
    values: dict[str, Value], known: set[str], variables: set[str]
) -> dict[str, Expression]:
    given = {}
    for name, value in values.items():
        if name not in known:
            raise UnknownParameterError(
                f"The map has no parameter {name!r}; its parameters are: "
                f"{', '.join(sorted(known)) or 'none'}. Check the spelling."
            )
        given[name] = coerce.expression(value, name)
        if used := given[name].names & variables:
            raise FormulaError(
                f"The value of {name} depends on the variable {min(used)}. Put that in a formula."
            )
    return given
