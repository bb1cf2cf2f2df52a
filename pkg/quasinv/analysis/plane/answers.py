# SHIM
# type: ignore
# ruff: noqa
from quasinv.analysis import answers
from quasinv.analysis.answers import tunes_and_trust


def drift(K, q, p, turns):
    return answers.drift(K, q, p, turns=turns)
