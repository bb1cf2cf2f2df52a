"""SHIM: see maps/motion/matrices.py."""

from quasinv.maps.motion.matrices import solve as solve  # SHIM
