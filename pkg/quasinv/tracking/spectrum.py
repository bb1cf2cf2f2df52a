"""The lines in the spectra of signals [particle, turn]. Frequencies are in turns for each step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quasinv.arrays import Complexes, Floats, Ints
from quasinv.maps.motion.motion import Motion
from quasinv.tracking import window
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import modes_of
from quasinv.tracking.forcing import motion_of

_LINES = 10
_NEWTON_STEPS = 3  # from a hundredth of a bin, these reach rounding
_BLOCK = 64  # turns that share one table of phases
_SAMPLES = 2**18  # of one mode, recorded at once
_WIDTH = 16  # but at least this many particles, which the kernels track together


class Lines(NamedTuple):
    """[particle, line], the strongest first. A place with no line has size zero."""

    frequencies: Floats
    sizes: Floats


def wrapped(turns: Floats) -> Floats:
    return turns - np.rint(turns)


def recorded_modes(motion: Motion, starts: Floats, turns: int) -> Iterator[tuple[Ints, Complexes]]:
    """The particles in groups that fit the memory, each with its signals [mode, turn, particle]."""
    each, width = np.arange(starts.shape[1]), max(_WIDTH, _SAMPLES // turns)
    for group in np.split(each, each[width::width]) if len(each) else ():
        beam = Beam(motion_of(motion, group), list(starts[:, group]), np.inf)
        beam.forward(turns - 1, every=1)
        yield group, modes_of(beam.motion, list(beam.orbits))


def strongest_lines(signals: Complexes) -> Lines:
    """To about a hundredth of a bin. Sampled at the bins, Hann's window has no false peaks."""
    turns, rows = signals.shape[1], np.arange(len(signals))[:, None]
    heights = np.abs(np.fft.fft(signals * np.sin(np.pi * np.arange(turns) / turns) ** 2))
    around = np.hstack([heights[:, -1:], heights, heights[:, :1]])
    peaks = heights * ((heights > around[:, :-2]) & (heights >= around[:, 2:]))
    bins = np.empty((len(signals), _LINES), int)
    sizes = np.empty(bins.shape)
    for k in range(_LINES):
        bins[:, k] = peaks.argmax(axis=1)
        place = rows[:, 0], bins[:, k]
        sizes[:, k], peaks[place] = peaks[place], 0
    below, at, above = (around[rows, bins + k] for k in range(3))
    offsets = np.nan_to_num(2 * (above - below) / (below + 2 * at + above)).clip(-0.5, 0.5)
    sizes *= 2 / turns * (1 - offsets**2) / np.sinc(offsets)
    order = np.argsort(-sizes, axis=1)
    return Lines(((bins + offsets) / turns)[rows, order], sizes[rows, order])


def refined(signals: Complexes, frequencies: Floats) -> tuple[Floats, Floats]:
    """The peak next to each frequency, and how far it moves under the square of the window.

    The window is Birkhoff's, so other lines disturb it less than any power of the turns.
    """
    count, turns = signals.shape
    blocks, weights = -(-turns // _BLOCK), window.weights(turns)
    inner, outer = np.arange(_BLOCK), np.arange(blocks) * _BLOCK - (turns - 1) / 2
    padded = np.zeros((count, blocks * _BLOCK), complex)

    def newton_step(at: Floats) -> Floats:
        phase = -2j * np.pi * at[:, None]
        waves = np.exp(phase * inner)[:, :, None] * inner[:, None] ** np.arange(3)
        parts = padded.reshape(count, blocks, _BLOCK) @ waves * np.exp(phase * outer)[:, :, None]
        a, b, c = parts.transpose(2, 0, 1)
        total = a.sum(axis=1)
        mean = (a * outer + b).sum(axis=1) / total
        square = ((a * outer + 2 * b) * outer + c).sum(axis=1) / total
        step = mean.imag / np.abs(square.real - np.abs(mean) ** 2) / (2 * np.pi)
        return np.asarray(np.nan_to_num(step).clip(-0.5 / turns, 0.5 / turns))

    np.multiply(signals, weights, out=padded[:, :turns])
    for _ in range(_NEWTON_STEPS):
        frequencies = frequencies + newton_step(frequencies)
    padded[:, :turns] *= weights
    return frequencies, np.abs(newton_step(frequencies))
