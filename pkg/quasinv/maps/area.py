"""Whether a map preserves area."""

from typing import Any

from flint import arb

from quasinv._ext.series import Series
from quasinv.errors import MapError
from quasinv.maps.jet import Jet
from quasinv.numbers import balls

# Ten printed digits, MAD-X's default, leave a defect of up to 1e-9.
ROUNDING = 1e-8


def refusal(where: str, size: float | None) -> MapError:
    amount = "" if size is None else f" by {size:.1e} (relative)"
    return MapError(
        f"The map is not area-preserving: its Jacobian determinant differs from 1{amount} "
        f"{where}. Check the formula or the file; for a ring, turn radiation and RF off."
    )


def _jacobian_terms(q: Series, p: Series) -> tuple[Series, Series]:
    return q.derivative(0) * p.derivative(1), q.derivative(1) * p.derivative(0)


def is_exact(jet: Jet) -> bool:
    """Whether the Jacobian determinant is exactly 1, as far as the jet tells."""
    plus, minus = _jacobian_terms(jet.q, jet.p)
    return bool((plus - minus).terms() == {(0, 0): jet.field.one})


def defects(jet: Jet) -> list[float]:
    """For each degree of the map from 1, how far its terms are from preserving area.

    Each is relative to the size of the products that should cancel, in units that make q
    and p alike.
    """
    with balls.precision(128):
        jet = jet.as_balls()
        _, a01, b10, _ = jet.matrix
        unit = abs(a01 / b10).sqrt() if a01 != 0 and b10 != 0 else arb(1)

        def largest(series: Series) -> list[Any]:
            return [
                max((abs(c * unit**j).mid() for j, c in form.items()), default=arb(0))
                for form in series.forms
            ]

        plus, minus = _jacobian_terms(jet.q, jet.p)
        errors = largest((plus - minus).with_constant(plus.at(0, 0) - minus.at(0, 0) - 1))
        magnitudes = jet.converted(jet.field, abs)
        plus, minus = _jacobian_terms(magnitudes.q, magnitudes.p)
        sizes = largest(plus + minus)
        # A degree that holds only rounding noise is measured against its neighbours.
        growth = max((size.root(d).mid() for d, size in enumerate(sizes) if d), default=arb(0))
        for part, own in ((magnitudes.q, unit), (magnitudes.p, arb(1))):
            terms = list(enumerate(largest(part)))[2:]
            growth = max(
                [growth, *[(size / own).root(d - 1).mid() for d, size in terms if size > 0]]
            )
        return [
            float(error / max(size, (growth**d).mid())) if error > 0 else 0.0
            for d, (error, size) in enumerate(zip(errors, sizes, strict=True))
        ]
