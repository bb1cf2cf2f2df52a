"""SHIM: see probes.py."""

from quasinv.maps.chain.probes import TURNS as TURNS
from quasinv.maps.chain.probes import Probes
from quasinv.maps.chain.probes import followed as followed

Scouts = Probes  # SHIM
