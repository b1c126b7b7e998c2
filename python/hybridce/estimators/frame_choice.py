"""Chooses the frames that would tell the most about the paths of the last estimate."""

import numpy as np

from ..model import checks
from ..model.channel.paths import through_beams
from ..model.estimate import Estimate
from ..model.sensing import Sensing, white_beams

# These were found by trial on ray-traced channels, with random beams and with DFT beams.
# At least this share of the frames look for new paths. So do those that would lower the error by
# less than this, over the number of frames.
_EXPLORING = 0.1
_WORTHWHILE = 0.4
# Forgetting factor, for each sweep, of the highest power that a frame has measured.
_FORGETTING = 0.97
# Number of sweeps that a track is taken to average.
_SWEEPS = 10
# Rounds of the greedy choice, and the strongest paths that it considers.
_ROUNDS, _MOST_PATHS = 16, 32
# Step of the finite differences, in radians between elements.
_STEP = 1e-4
_GOLDEN = (5**0.5 - 1) / 2


class FrameChoice:
    def __init__(self, sensing: Sensing) -> None:
        self._link = link = sensing.link
        self._beams = white_beams(link.calibrated_codebook.combiners)
        self._axes = np.flatnonzero(sensing.native.apertures)
        # The sweeps since each frame was measured. The fractions break ties, and spread the frames
        # that are due over the table.
        self._waits = np.arange(link.frames) * _GOLDEN % 1
        self._heard = np.zeros(link.frames)
        self._estimate: Estimate | None = None
        self._white: np.ndarray | None = None

    def note(self, white: np.ndarray, estimate: Estimate) -> None:
        self._waits = np.where(np.isnan(white[:, 0, 0]), self._waits + 1, self._waits % 1)
        self._estimate, self._white = estimate, white

    def choose(self, count: int) -> np.ndarray:
        count = checks.integer("the number of frames", count, 1, self._link.frames)
        chosen = np.zeros(self._link.frames, bool)
        estimate = self._estimate
        if estimate is not None and len(estimate.paths):
            self._choose_informative(
                chosen, count - max(round(_EXPLORING * count), count > 1), estimate
            )
        due = np.argsort(np.where(chosen, np.inf, -self._urgencies()))
        chosen[due[: count - chosen.sum()]] = True
        return np.flatnonzero(chosen)

    def _urgencies(self) -> np.ndarray:
        """A path that has faded is likely to return where it was."""
        white, self._white = self._white, None
        if white is not None:
            powers = np.square(np.abs(white), dtype=float).mean(axis=(1, 2))
            self._heard = np.fmax(_FORGETTING * self._heard, powers)
        typical = np.median(self._heard)
        return (self._waits + 1) * (np.maximum(self._heard / typical, 1) if typical else 1)

    def _choose_informative(self, chosen: np.ndarray, count: int, estimate: Estimate) -> None:
        """Greedily lowers the sum of the errors that the paths' unknowns give the channel."""
        information, energies = self._information(estimate)
        # An unknown that nothing tells costs its path's energy.
        known = 1 / (_SWEEPS * energies)
        for size in np.diff(np.linspace(0, count, min(count, _ROUNDS) + 1).round().astype(int)):
            merits = np.sum(1 / known - 1 / (known + information), axis=1)
            best = np.argsort(np.where(chosen, np.inf, -merits))[:size]
            if merits[best[0]] < _WORTHWHILE / count * np.sum(1 / known):
                return
            chosen[best] = True
            known = known + information[best].sum(axis=0)

    def _information(self, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
        """What each frame tells of each unknown, (M, unknowns), and the energy of each one's path.

        An unknown is a gain or an angle, scaled so that a change of 1 has unit energy in the
        channel. Energies are in noise variances.
        """
        link = self._link
        strongest = np.argsort(-estimate._powers)[:_MOST_PATHS]
        steps, powers = estimate._steps[strongest], estimate._powers[strongest]
        moves = np.vstack([np.zeros(4), _STEP * np.eye(4)[self._axes]])
        places = (steps + moves[:, None]).reshape(-1, 4)
        ends = []
        for response, phases in (
            (link.rx_response, places[:, :2]),
            (link.tx_response, places[:, 2:]),
        ):
            vectors = response.at(phases).reshape(-1, len(moves), len(steps))
            vectors /= np.linalg.norm(vectors, axis=0) + 1e-30
            # What a slope has along its own vector is the gain's.
            own = vectors[:, :1]
            slopes = vectors[:, 1:] - own * np.sum(own.conj() * vectors[:, 1:], axis=0)
            sizes = np.linalg.norm(slopes, axis=0)
            vectors[:, 1:] = np.where(sizes > _STEP / 100, slopes / (sizes + 1e-30), own)
            ends.append(vectors.reshape(len(vectors), -1))
        atoms = through_beams(self._beams, link.calibrated_codebook.sent, *ends)
        energies = powers * len(link.subcarriers) / (estimate.noise_var + 1e-9 * powers.max())
        return np.sum(np.abs(atoms) ** 2, axis=1), np.tile(energies + 1e-30, len(moves))
