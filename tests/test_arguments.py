"""Every numeric argument of the public interface gives a right result, or is refused by name."""

import inspect
import re
import warnings

import pytest

import quasinv as qi
from probes import PROBES, RULES, inside, numbers
from public_calls import called, calls, interface, numeric_arguments

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::quasinv.errors.QuasinvWarning")]

# Where a message has a better word than the argument's name.
WORDS = {"Map.__pow__.turns": "power", "scan.grid": "a", "optimise.knobs": "knobs?"}
WORDS |= dict.fromkeys(["Map.around.q", "Map.around.p"], "fixed point")
WORDS["invariant.constants"] = "constants|coefficient"


def test_every_numeric_argument_has_a_good_call():
    missing = []
    for name, function in interface().items():
        given = {x for key, (_, good) in calls().items() if key.split("[")[0] == name for x in good}
        own = inspect.signature(function).parameters
        if given - own.keys():  # some of them stand for **values
            given |= {x.name for x in own.values() if x.kind is x.VAR_KEYWORD}
        missing += [f"{name}({x})" for x in numeric_arguments(function) if x not in given]
    assert missing == [], "add these to public_calls.py"


def faults(name, function, good, argument):
    """Each probe goes in the argument's place, and if that is a list, inside it too."""
    plain, value = name.split("[")[0], good[argument]
    keys = f"{name}.{argument}", f"{plain}.{argument}", argument
    rule = next((RULES[key] for key in keys if key in RULES), {})
    word = WORDS.get(keys[1]) or argument.removesuffix("s") + "s?"
    default = getattr(inspect.signature(function).parameters.get(argument), "default", ())

    def whole(probe):
        return called(function, good | {argument: probe})

    def part(probe):
        return whole(inside(value, probe))

    is_list = isinstance(value, list | tuple | dict)
    for where, call in {"list": whole, "inside": part}.items() if is_list else [("", whole)]:
        for label, probe in PROBES.items():
            if probe is None and default is None and where != "inside":
                continue  # the usual call
            case, check = f"{argument} = {label} {where}", rule.get(f"{label} {where}")
            # One number may stand for a list, and need not.
            is_due, check = check or (where != "list" and label in rule), check or rule.get(label)
            try:
                found = call(probe)
            except qi.QuasinvError as error:
                if is_due:
                    yield f"{case} is legitimate, but: {error}"
                elif not re.search(rf"\b({word})\b", str(error), re.I):
                    yield f"{case} is not named in: {error}"
            except Exception as error:
                yield f"{case} raises {error!r:.80}"
            else:
                if not (check and check(found, probe, call)):
                    yield f"{case} gives {numbers(found)!r:.80}"


def test_odd_values_give_a_right_result_or_a_refusal_that_names_the_argument():
    found = []
    for name, (function, good) in calls().items():
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            called(function, good)
            found += [f"{name}: {x}" for key in good for x in faults(name, function, good, key)]
    assert not found, "\n".join(found)
