"""Reads the text of a formula. Nothing in it is ever run as code."""

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, NoReturn

from quasinv import limits
from quasinv.errors import FormulaError, LimitError
from quasinv.maps.language.expression import FUNCTIONS, Expression, Node
from quasinv.numbers.rationals import check_bits, parse_integer

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<sign>\*\*|[-+*/%^(),])|(?P<other>\S)"
)
_TYPOGRAPHY = str.maketrans("−×·", "-**")
_RECIPROCALS = {
    "cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh",
}  # fmt: skip
_CALLABLE = {*FUNCTIONS, "erfc", *_RECIPROCALS, *(f"a{name}" for name in _RECIPROCALS)}
_SYNONYMS = {"ln": "log", "Mod": "mod"}
# These could name a parameter before they were functions, and still can.
_ALSO_NAMES = {"erf", "erfc", "mod", "Mod"}
_NOT_FINITE = {"nan", "inf", "infinity", "oo", "zoo"}


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


def _function_name(name: str) -> str:
    return _SYNONYMS.get(name) or ("a" + name[3:] if name.startswith("arc") else name)


@lru_cache(maxsize=256)
def parse(text: str) -> Expression:
    """Parse a formula. Decimals are exact; `float(0.1)` is the double nearest to one."""
    if len(text) > limits.FORMULA_LENGTH:
        raise LimitError(
            f"The formula has {len(text)} characters; the limit is {limits.FORMULA_LENGTH}. "
            "Give a long polynomial map as a table of coefficients."
        )
    return Expression(text.strip(), _Parser(text.translate(_TYPOGRAPHY)).formula())


def substitute(expression: Expression, values: dict[str, Expression]) -> Expression:
    """The formula with names replaced by formulas."""

    def replace(match: re.Match[str]) -> str:
        if match[0] not in values or expression.text[match.end() :].lstrip().startswith("("):
            return match[0]
        text = values[match[0]].text
        return text if text in ("q", "p") else f"({text})"

    if expression.text in values:
        return values[expression.text]
    return parse(_TOKEN.sub(replace, expression.text))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [_Token(str(m.lastgroup), m[0], m.start()) for m in _TOKEN.finditer(text)]
        self.tokens.append(_Token("end", "", len(text)))
        self.next = 0
        self.depth = 0
        self.nodes: dict[Node, int] = {}

    def formula(self) -> tuple[Node, ...]:
        self.sum()
        self.expect("")
        return tuple(self.nodes)

    def fail(self, token: _Token, problem: str) -> NoReturn:
        shown = self.text[max(0, token.at - 30) : token.at + 30]
        raise FormulaError(f"Cannot parse {shown!r} at character {token.at + 1}: {problem}.")

    def node(self, *node: object) -> int:
        return self.nodes.setdefault(node, len(self.nodes))

    def take(self, *texts: str) -> str | None:
        text = self.tokens[self.next].text
        if text not in texts:
            return None
        self.next += 1
        return text

    def expect(self, text: str) -> None:
        token = self.tokens[self.next]
        if self.take(text) is not None:
            return
        if token.kind in {"number", "name"} or token.text == "(":
            self.fail(token, "an operator is missing; write products with *, as in 2*p")
        self.fail(token, f"expected {text!r}" if text else f"unexpected {token.text!r}")

    def sum(self) -> int:
        left = self.product()
        while sign := self.take("+", "-"):
            left = self.node("add" if sign == "+" else "sub", left, self.product())
        return left

    def product(self) -> int:
        left = self.power()
        while sign := self.take("*", "/", "%"):
            left = self.node({"*": "mul", "/": "div", "%": "mod"}[sign], left, self.power())
        return left

    def power(self) -> int:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise LimitError(
                f"The formula nests over {limits.NESTING} deep, the limit. Flatten it."
            )
        if sign := self.take("+", "-"):
            result = self.power() if sign == "+" else self.node("neg", self.power())
        else:
            result = self.atom()
            if self.take("**", "^"):
                result = self.node("pow", result, self.power())
        self.depth -= 1
        return result

    def atom(self) -> int:
        token = self.tokens[self.next]
        self.next += 1
        if token.kind == "number":
            return self.node("number", _number(token.text))
        if token.text == "(":
            inner = self.sum()
            self.expect(")")
            return inner
        if token.kind != "name":
            found = repr(token.text) if token.text else "the end"
            self.fail(token, f"expected a number, a name or '(' but found {found}")
        if self.take("("):
            return self.double() if token.text == "float" else self.call(token)
        if token.text.lower() in _NOT_FINITE:
            self.fail(token, f"{token.text} is not a finite number (NaN and infinity are refused)")
        if _function_name(token.text) in _CALLABLE and token.text not in _ALSO_NAMES:
            self.fail(token, f"{token.text} is a function; write {token.text}(...)")
        if not token.text.isidentifier():
            self.fail(token, f"{token.text} is not a name; write powers with ^, as in p^2")
        return self.node("pi") if token.text in {"pi", "π"} else self.node("name", token.text)

    def double(self) -> int:
        sign = self.take("-") or ""
        token = self.tokens[self.next]
        if token.kind != "number" or not math.isfinite(value := float(sign + token.text)):
            self.fail(token, "float(...) takes one finite decimal number")
        self.next += 1
        self.expect(")")
        return self.node("float", value)

    def call(self, token: _Token) -> int:
        name = _function_name(token.text)
        if name not in _CALLABLE:
            self.fail(
                token,
                f"{token.text} is not a known function; write products with *, "
                f"or use one of {', '.join(sorted(_CALLABLE))}",
            )
        arguments = [self.sum()]
        if name in ("atan2", "mod"):
            self.expect(",")
            arguments.append(self.sum())
        self.expect(")")
        if name in FUNCTIONS:
            return self.node(name, *arguments)
        one = self.node("number", Fraction(1))
        if name == "erfc":
            return self.node("sub", one, self.node("erf", *arguments))
        if name == "cot":  # regular where tan is not
            return self.node("div", self.node("cos", *arguments), self.node("sin", *arguments))
        if name in _RECIPROCALS:
            return self.node("div", one, self.node(_RECIPROCALS[name], *arguments))
        return self.node(f"a{_RECIPROCALS[name[1:]]}", self.node("div", one, *arguments))


def _number(text: str) -> Fraction:
    digits, _, power = text.lower().partition("e")
    whole, _, part = digits.partition(".")
    if len(power) > 8 or abs(int(power or 0)) > limits.DECIMAL_EXPONENT:
        raise LimitError(
            f"The exponent of {text[:40]} is over {limits.DECIMAL_EXPONENT}, the limit. "
            "Rescale the map."
        )
    check_bits(3 * len(digits))
    return parse_integer(whole + part) * Fraction(10) ** (int(power or 0) - len(part))
