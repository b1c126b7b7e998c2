"""Finds the errors of elements and RF chains from sweeps over one path at known angles.

Apart from a gain for each sweep and a phase for each frame, frame m on chain l measures

    c_rx[l] (W[m]^H (e_rx * a_rx))[l]  (e_tx * conj(a_tx))^T F[m] (c_tx * q[m])

which is linear in each of the four unknown vectors. They are fitted in turn.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..methods.options import GivenOptions
from ..methods.registry import DEFAULT_METHOD, prepared
from ..model.antennas.calibration import (
    GAINS,
    Calibration,
    beam_gains,
    ideal_calibration,
    named_errors,
    relative_gains,
)
from ..model.antennas.directions import checked_direction, direction_cosines
from ..model.link import Link
from ..model.measurement import Measurement
from .blind_start import guess_receiver, guess_transmitter, ridged_gram

MAX_SWEEPS = 100
# Starts that are tried; rounds with only a carrier frequency offset (CFO), and then with a free
# phase for each frame; iterations of alternating least squares in each round.
_STARTS, _CFO_ROUNDS, _ROUNDS, _ITERATIONS = 4, 8, 12, 10
# The share of the energy that the path must explain, and above which no other start is tried.
_LEAST_FIT, _SURE_FIT = 0.8, 0.998
# Relative ridge of the least squares, so that an element that is barely excited keeps its value.
_RIDGE = 1e-4


def calibrate(
    measurement: Measurement, rx_angle: ArrayLike, tx_angle: ArrayLike, chains_only: bool = False
) -> Calibration:
    """Uses up to 100 sweeps over one line-of-sight path.

    rx_angle, tx_angle: its direction in degrees from broadside, or (azimuth, elevation).
    chains_only: keep the rest of the link's calibration. One sweep is then enough.
    """
    if measurement.pilots is None or np.isnan(measurement.pilots[:MAX_SWEEPS]).any():
        raise ValueError("measuring the chains alone needs whole sweeps of pilots")
    link, pilots = measurement.link, measurement.pilots[:MAX_SWEEPS]
    if chains_only and link.calibration is None:
        raise ValueError("to measure the chains alone, the link needs an earlier calibration")
    unknowns = link.rx_array.size + link.tx_array.size
    if not len(pilots) or (not chains_only and link.frames * link.rx_chains < 1.5 * unknowns):
        raise ValueError(
            f"calibration needs sweeps with M Lr of at least 1.5 (Nr + Nt) = {1.5 * unknowns:g}"
        )
    model = _Model(link, rx_angle, tx_angle, link.calibration if chains_only else None)
    flat = pilots / link.filters if chains_only and link.filters is not None else pilots
    responses = np.array([_principal(sweep.reshape(-1, sweep.shape[-1])) for sweep in flat])
    responses = responses.reshape(len(pilots), link.frames, link.rx_chains)
    rng, fit, best = np.random.default_rng(0), 0.0, model.errors
    model.guess_chains(responses)
    for start in range(1 if chains_only else _STARTS):
        if start:
            # From small errors the fit cannot reach large ones: the frame phases take them up.
            model.guess_blindly(responses, rng)
        if (reached := _fit(model, link, pilots, responses, chains_only)) > fit:
            fit, best = reached, model.errors
        if fit > _SURE_FIT:
            break
    if fit > _LEAST_FIT:
        return best
    advice = "the angles, the earlier calibration" if chains_only else "the codebook"
    raise ValueError(
        f"one path explains only {fit:.0%} of the signal: check {advice} and the beam control, "
        "remove reflections, or raise the SNR"
    )


def _fit(
    model: "_Model", link: Link, pilots: np.ndarray, responses: np.ndarray, chains_only: bool
) -> float:
    for number in range(_CFO_ROUNDS + _ROUNDS):
        # Free phases would take up the errors of a model that is still far off.
        if number < _CFO_ROUNDS:
            phases = model.cfo_phases(responses)
        else:
            known = link.replace(calibration=model.errors)
            options: GivenOptions = {"track_phase": True, "max_paths": 1, "remainder": False}
            sensing, tracker, _ = prepared(known, DEFAULT_METHOD, options)
            tracked = (tracker.estimate(sensing.whiten(sweep), None) for sweep in pilots)
            phases = np.array([each.frame_phases for each in tracked])
        steady = (responses * np.exp(-1j * phases)[..., None]).reshape(len(pilots), -1)
        response = _principal(steady.T).reshape(link.frames, link.rx_chains)
        for _ in range(_ITERATIONS):
            fit = model.improve(response, chains_only)
    return fit


def _principal(matrix: np.ndarray) -> np.ndarray:
    """The column that all columns are multiples of, with their joint energy."""
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, 0] * values[0]


def _normalized(name: str, gains: np.ndarray) -> np.ndarray:
    if not np.linalg.norm(gains) > 0:
        raise ValueError("the sweeps hold no signal to calibrate with")
    return relative_gains(name, gains)


class _Model:
    def __init__(
        self, link: Link, rx_angle: ArrayLike, tx_angle: ArrayLike, start: Calibration | None
    ) -> None:
        rx, tx = (
            array.steering(*direction_cosines(*checked_direction("an angle", angle)))
            for array, angle in ((link.rx_array, rx_angle), (link.tx_array, tx_angle))
        )
        book = link.codebook
        self.errors = errors = replace(start, report=None) if start else ideal_calibration(book)
        # Coupling and the beams' own gains are never fitted here, so they join what is known.
        rx = rx if errors.rx_coupling is None else rx + errors.rx_coupling @ rx
        tx = tx if errors.tx_coupling is None else tx + errors.tx_coupling.conj().T @ tx
        heard = beam_gains(errors, "rx", book.combiners)
        sent = beam_gains(errors, "tx", book.precoders) * book.symbols
        self._arrival = book.combiners.conj() * rx * heard[:, None]  # (M, Nr, Lr)
        self._departure = book.precoders * tx.conj() * sent[:, None]  # (M, Nt, Lt)

    def guess_blindly(self, responses: np.ndarray, rng: np.random.Generator) -> None:
        """Assumes nothing about the errors. `rng` picks one sweep, and where to start."""
        response = responses[rng.integers(len(responses))]
        rx_elements, rx_chains = guess_receiver(self._arrival, response, rng)
        rx = rx_elements @ self._arrival * rx_chains
        tx_elements, tx_chains = guess_transmitter(self._departure, rx, response)
        gains = tx_elements, rx_elements, tx_chains, rx_chains
        self.errors = Calibration(
            **named_errors(
                {name: _normalized(name, each) for name, each in zip(GAINS, gains, strict=True)}
            )
        )

    def guess_chains(self, responses: np.ndarray) -> None:
        """From products within a frame, in which its unknown phase cancels."""
        rx, tx = self.errors.rx_elements @ self._arrival, self.errors.tx_elements @ self._departure
        rx_chains = _principal((responses * rx.conj()).reshape(-1, rx.shape[1]).T)
        rx = rx * _normalized("rx_chains", rx_chains)
        powers = np.mean(np.abs(np.sum(responses * rx.conj(), axis=2)) ** 2, axis=0)
        weight = np.sum(np.abs(rx) ** 2, axis=1) + 1e-30
        pairs = (tx[:, :, None] * tx[:, None].conj()).reshape(len(tx), -1) * weight[:, None]
        outer = np.linalg.lstsq(pairs, powers / weight, rcond=None)[0].reshape(tx.shape[1], -1)
        tx_chains = np.linalg.eigh(outer)[1][:, -1]
        # Only the phases are reliable yet.
        self.errors = replace(
            self.errors,
            rx_chains=np.exp(1j * np.angle(rx_chains)),
            tx_chains=np.exp(1j * np.angle(tx_chains)),
        )

    def cfo_phases(self, responses: np.ndarray) -> np.ndarray:
        """The phases (S, M) of the CFO that best matches each sweep to the model."""
        model = self._design("rx_chains") @ self.errors.rx_chains
        spectra = np.fft.fft(np.sum(responses * model.conj(), axis=2), 16 * len(model))
        steps = 2 * np.pi * np.abs(spectra).argmax(axis=1) / spectra.shape[1]
        return np.outer(steps, np.arange(len(model)))

    def improve(self, response: np.ndarray, chains_only: bool) -> float:
        """One iteration over the unknowns. Returns the share of the energy that they explain."""
        names = ("rx_chains", "tx_chains") if chains_only else GAINS
        for name in names:
            design, old = self._design(name).reshape(response.size, -1), getattr(self.errors, name)
            model = design @ old
            target = response.ravel() * np.vdot(model, model) / (np.vdot(model, response) + 1e-300)
            gram = ridged_gram(design, _RIDGE)
            new = old + np.linalg.solve(gram, design.conj().T @ (target - model))
            self.errors = replace(self.errors, **named_errors({name: _normalized(name, new)}))
        return float(
            abs(np.vdot(model, response)) ** 2
            / (np.vdot(model, model) * np.vdot(response, response)).real
        )

    def _design(self, name: str) -> np.ndarray:
        """The response (M, Lr) to each entry of one unknown vector, on the last axis."""
        errors = self.errors
        arrival, departure = (
            errors.rx_elements @ self._arrival,
            errors.tx_elements @ self._departure,
        )
        rx, tx = (
            (arrival * errors.rx_chains)[..., None],
            (departure @ errors.tx_chains)[:, None, None],
        )
        if name == "rx_elements":
            return (self._arrival * errors.rx_chains).transpose(0, 2, 1) * tx
        if name == "rx_chains":
            return arrival[..., None] * np.eye(arrival.shape[1]) * tx
        return (
            rx * (departure if name == "tx_chains" else self._departure @ errors.tx_chains)[:, None]
        )
