"""Limits on size, well above real use, that turn a runaway request into a quick refusal."""

import operator

from quasinv.errors import InputError, LimitError, refusal

ORDER = 100
CLOSED_FORM_ORDER = 30
DEGREE = ORDER + 3
COUPLED_DEGREE = 20
COUPLED_ORDER = 16
COUPLED_EXACT_ORDER = 10
COUPLED_CLOSED_FORM_ORDER = 4
COUPLED_FIT_ORDER = 11
NORMAL_FORM_DEGREE = 12
TERMS_ALONG_RING = 5_000_000
RESONANCE_ORDER = 16
KNOBS = 200
EXTRACTED_MOMENTA = 1000
CHROMATIC_TERMS = 4
MOMENTA = 10_000
DELTA = 10
ASPECT = 1e4
FORMULA_LENGTH = 200_000
NESTING = 100
EXPONENT = 1000
DECIMAL_EXPONENT = 1000
NUMBER_BITS = 100_000
CLOSED_FORM_TERMS = 100_000
WORKING_BITS = 1 << 18
FILE_BYTES = 200_000_000
LATTICE_FILES = 2000  # that one lattice calls or includes
MADX_SECONDS = 600  # to run one file
TURNS = 10**12
ORBIT_BYTES = 16 << 30
SAMPLED_DEGREE = 20
PERIOD = 1000
FIT_ORDER = 40
ELEMENTS = 5000
CHAIN_ELEMENTS = 500_000
CHAIN_STEPS = 20_000_000
CELLS = 10_000
VARIABLES = 24
SCAN_POINTS = 10**7
POINTS = 2 * 10**9  # in one call: one coordinate and one result take 32 GB
PARTICLES = 5 * 10**8  # tracked in one call, which takes over 56 bytes for each
LENGTH = 1e100  # and its inverse, so that squares stay within the range of doubles


def degree(variables: int) -> int:
    """The highest degree of a Taylor map."""
    return DEGREE if variables == 2 else COUPLED_DEGREE


def whole_number(value: object, name: str, least: int, most: int | None = None) -> int:
    """`value` as an int, refused if it is no integer or lies outside the bounds."""
    try:
        if isinstance(value, bool) or not hasattr(value, "__index__"):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise refusal(name, "a whole number", value) from None
    if number < least:
        raise InputError(f"{name} must be at least {least}.")
    if most is not None and number > most:
        raise LimitError(f"{name} is over the limit of {most}. Ask for {most} or less.")
    return number


def count(size: int, what: str, most: int) -> None:
    """Refuses more than `most` things, before any memory is taken for them."""
    if size > most:
        raise LimitError(f"The number of {what} is over the limit of {most}. Give fewer at a time.")
