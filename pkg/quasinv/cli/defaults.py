"""All that the commands do differently for one plane and for two."""

from dataclasses import dataclass

from quasinv.maps.map import Map


@dataclass(frozen=True)
class Defaults:
    order: int
    closed_form_order: int  # for a map with free parameters
    fit_order: int
    direction: tuple[int, int]  # along which `tune` lays its points
    scan: str  # the analysis of `scan`
    report: str  # the main part of `report`
    monomial: str  # how `cache show` prints a stored term's exponents


_BY_VARIABLES = {
    2: Defaults(6, 6, 14, (1, 0), "region", "region", "p^{} q^{}"),
    4: Defaults(5, 2, 7, (1, 1), "trust", "footprint", "x^{} px^{} y^{} py^{}"),
}


def defaults_of(m: Map) -> Defaults:
    return _BY_VARIABLES[m.variables]


def monomial(exponents: list[str]) -> str:
    return _BY_VARIABLES[len(exponents)].monomial.format(*exponents)
