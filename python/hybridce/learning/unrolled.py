"""The Wiener filter of lib/remainder/gamp.cc in torch, so that its error can train the prior."""

import math
from collections.abc import Iterator

import torch
from torch import Tensor

from .fields import FieldExample
from .geometry import Geometry
from .prior import LEARNING, LEAST_LOG, PLAIN, Evidence, PriorNetwork

# The weights of the earlier steps' errors, and of the expected error's own, beside the last step's.
_EARLY, _PREDICTED_ERROR = 0.1, 0.03
# A faint field gains less, so it would be neglected with an equal weight.
_FAINT = 3
# As in the kernel's is_undersampled().
_TRAINED_PAIRS, _MIN_SAMPLING_RATIO = 1024, 0.12


def _power(values: Tensor) -> Tensor:
    return values.real**2 + values.imag**2


class UnrolledField:
    """The noise variance is 1."""

    def __init__(self, example: FieldExample) -> None:
        self._example, self._geometry = example, Geometry(example)
        self._beams, self._sent, self._responses, self._data, self._paths = (
            torch.from_numpy(getattr(example, name))
            for name in ("beams", "sent", "responses", "data", "paths")
        )
        self._overlaps = _power(self._responses.conj() @ self._responses.T)
        self._excess = (_power(self._responses.conj() @ self._data).mean(1) - 1).clamp(min=0)

    def steps(self, network: PriorNetwork) -> Iterator[tuple[Tensor, Tensor]]:
        """After each step: the field, (modes, Nr, Nt), and the error's energy that it expects."""
        geometry, crosstalk = self._geometry, self._example.crosstalk
        width = self._data.shape[1]
        inverse, v = self._disturbance(crosstalk * self._excess / self._overlaps.sum(1))
        seen, volume = geometry.norms > 0, geometry.rx.volume * geometry.tx.volume
        norms = geometry.norms.clamp(min=self._example.level / 2)
        power = gathered = torch.zeros(len(v), *norms.shape)
        x, scaled_residual, residual = torch.complex(power, power), 0 * self._data, self._data
        log_map, hidden = power + LEAST_LOG, None
        for number in (
            range(len(PLAIN), len(LEARNING)) if self._example.faint else range(len(PLAIN))
        ):
            learning, passes = LEARNING[number], sum(LEARNING[:number])
            output_damping, for_random, for_orthogonal = network.steps[number]
            change = self._frame_damping(inverse) * (inverse @ (residual - scaled_residual))
            scaled_residual = scaled_residual + output_damping * change
            correlation = self._correlate(self._responses.conj() @ scaled_residual)
            if learning:
                evidence = Evidence(
                    _power(correlation) * (seen / norms * v),
                    _power(x) * (volume**2 / 2 * norms / v),
                    gathered / v,
                    log_map,
                )
                log_map, errors, hidden = network(
                    geometry, evidence, self._paths, self._context(v), hidden, passes
                )
                power, error = log_map.exp() * (seen / norms / volume * v), errors @ v.flatten()
                near = self._overlaps @ geometry.blur(power).flatten(1)
                gathered = near.view(power.shape) * geometry.gathering
            share = v / (v + gathered)
            input_damping = crosstalk * for_random + (1 - crosstalk) * for_orthogonal
            x = x + input_damping * share * (power * correlation - x)
            by_delay = geometry.rx.steering @ x @ geometry.tx.steering.mH
            field = (self._responses.T @ by_delay.flatten(1)).view(-1, *by_delay.shape[1:])
            residual = self._data - self._measure(field)
            if learning:
                unexplained = (power * share * geometry.norms).sum((1, 2))
                inverse, v = self._disturbance(crosstalk * unexplained / width)
            yield field, error

    def _frame_damping(self, inverse: Tensor) -> Tensor:
        """For each measurement: one over its frame's whitened power, if that exceeds the mean."""
        width, pairs = self._data.shape[1], self._example.truth[0].size
        if pairs <= _TRAINED_PAIRS or width >= _MIN_SAMPLING_RATIO * pairs:
            return torch.ones(width)
        frames, chains = self._beams.shape[:2]
        powers = (self._data.conj() * (inverse @ self._data)).real.sum(0).view(frames, -1).sum(1)
        return (1 / (powers / powers.mean()).clamp(min=1)).repeat_interleave(chains)

    def _disturbance(self, interference: Tensor) -> tuple[Tensor, Tensor]:
        """The inverse covariance of the modes, and v."""
        responses = self._responses
        covariance = (responses.T * interference) @ responses.conj()
        inverse = torch.linalg.inv(covariance + torch.eye(len(covariance)))
        return inverse, 1 / ((responses.conj() @ inverse) * responses).sum(1).real[:, None, None]

    def _correlate(self, rows: Tensor) -> Tensor:
        frames = rows.view(len(rows), *self._beams.shape[:2]).transpose(0, 1) @ self._beams.conj()
        elements = (frames.flatten(1).T @ self._sent.conj()).view(len(rows), frames.shape[2], -1)
        return self._geometry.rx.steering.mH @ elements @ self._geometry.tx.steering

    def _measure(self, field: Tensor) -> Tensor:
        air = (self._sent @ field.flatten(0, 1).T).view(len(self._sent), *field.shape[:2])
        return (air @ self._beams.mT).transpose(0, 1).flatten(1)

    def _context(self, v: Tensor) -> Tensor:
        """What the network is told of each delay, and of the link."""
        example, width = self._example, self._data.shape[1]
        energies = self._paths.sum((1, 2)) + self._excess * width + 1e-3
        delays, (rx, tx) = (
            torch.tensor(example.delays, dtype=torch.float32),
            example.truth.shape[1:],
        )
        link = [
            math.log(rx / 16) / 2,
            math.log(tx / 16) / 2,
            math.log(width / rx / tx) / 2,
            example.crosstalk,
            math.log(energies.sum() / 1000) / 3,
        ]
        return torch.stack(
            [
                v.flatten().log() / 2,
                energies.cumsum(0) / energies.sum(),
                (delays - delays[energies.argmax()]).asinh() / 2,
                *(torch.full_like(delays, value) for value in link),
            ]
        )


def field_loss(network: PriorNetwork, example: FieldExample) -> Tensor:
    """Mostly the log of the error that the field leaves, over the error without it."""
    truth = torch.from_numpy(example.truth)
    fields, expected = zip(*UnrolledField(example).steps(network), strict=True)
    errors = torch.stack([_power(field - truth).sum() for field in fields])
    logs = ((errors + example.beyond) / (_power(truth).sum() + example.beyond)).log()
    loss = (logs[-1] + _EARLY * logs[:-1].mean()) * (_FAINT if example.faint else 1)
    if not example.norms.all():
        return loss  # No estimate claims to know its error where the beams do not look.
    ratio = (errors[-1].detach() * example.level / truth[0].numel() + 1) / (expected[-1] + 1)
    return loss + _PREDICTED_ERROR * ratio.log() ** 2
