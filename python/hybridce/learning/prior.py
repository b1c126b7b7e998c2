"""The learned prior: a small residual network that turns correlation images into a power map.

Each layer mixes a cell with its neighbours. The network runs between the steps of generalised
approximate message passing (GAMP), and is trained through them: see unrolled.py.

lib/remainder/learned_map.cc runs the same arithmetic, and a test holds the two together. Images are
(delays, rx cells, tx cells) on the 2x grid, or (delays, rx beams, tx beams) on the 1x grid.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from .geometry import Geometry

CHANNELS = 8
DILATIONS = (1, 2, 4)
# Whether each step of the filter renews the map: for a field that stands above the noise, and for a
# faint one. Each step and each pass has a few parameters of its own.
PLAIN, FAINT = (True, True, False, True, False, True, False, True, False), (True, True)
LEARNING = PLAIN + FAINT
LEAST_LOG = -14  # of the map
# The most beams in training, at one end and in all. A sum over more counts as one over so many.
_TRAINED_LINE, _TRAINED_PLANE = 64, 1024
_INPUTS = 9 + 3 * 2 + 2 + 3 + 5


class Evidence(NamedTuple):
    """Images of the 2x grid, in units of what disturbs a cell."""

    correlation: Tensor  # |A^H s|^2, which is 1 in noise
    found: Tensor  # |x|^2
    gathered: Tensor  # L
    log_map: Tensor  # of the last pass


class PriorNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Parameter(torch.randn(CHANNELS, _INPUTS) * 0.15)
        self.memory = nn.Parameter(torch.eye(CHANNELS) * 0.3)
        self.pass_biases = nn.Parameter(torch.zeros(sum(LEARNING), CHANNELS))
        self.layers = nn.Parameter(
            torch.randn(len(DILATIONS), CHANNELS, 4 * CHANNELS) * 0.5 / math.sqrt(4 * CHANNELS)
        )
        self.biases = nn.Parameter(torch.zeros(len(DILATIONS), CHANNELS))
        self.exit = nn.Parameter(torch.randn(4, CHANNELS) * 0.02)
        self.exit_biases = nn.Parameter(torch.tensor([[-2.0, 0.3, 0.3, -3.0]] * sum(LEARNING)))
        # Each step's damping, and its pace for random beams and for orthogonal ones.
        self.steps = nn.Parameter(torch.tensor([[0.7, 1.0, 0.7]] * len(LEARNING)))

    def forward(
        self,
        geometry: Geometry,
        evidence: Evidence,
        paths: Tensor,
        context: Tensor,
        hidden: Tensor | None,
        number: int,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The log of the map, each delay's final error over v, and the next pass's `hidden`.

        paths: the sharp ones' energies on the 1x grid. context: (8, delays).
        """
        correlation, found, gathered, log_map = evidence
        pool = geometry.pool
        single, square, field = pool(correlation), pool(correlation**2), pool(found)
        last, total = pool(log_map.exp()), single + field + 0.02
        local = [
            total,
            single + 0.02,
            (square + 0.01) / (single + 0.1),
            field + 0.01,
            1 + pool(gathered),
            pool(correlation * (1 + gathered)) + 0.05,
            last + 0.01,
            1 + paths,
            geometry.seen.expand_as(total) + 0.05,
        ]
        logs = torch.stack(local).log()
        mixed = _mix(self.entry[:, :9] / 2, logs)
        for index, axes in enumerate([(0,), (1,), (2,), (1, 2)]):
            margins = _margins(total, last + paths, axes)
            part = _mix(self.entry[:, 9 + 2 * index : 11 + 2 * index], margins)
            if len(axes) == 2:
                line = self.entry[:, 17:] @ context + self.pass_biases[number, :, None]
                part = part + line[..., None, None]
            mixed = mixed + part
        hidden = mixed if hidden is None else mixed + _mix(self.memory, hidden)
        for weights, bias, dilation in zip(self.layers, self.biases, DILATIONS, strict=True):
            around = geometry.neighbours(hidden.relu(), dilation)
            hidden = hidden + _mix(weights, around) + bias[:, None, None, None]
        hidden = hidden.relu()
        level, sharpness, inertia, error = (
            _mix(self.exit, hidden) + self.exit_biases[number, :, None, None, None]
        )
        shape = geometry.expand(sharpness.clamp(-1, 6)) * geometry.split(
            (correlation + 0.1).log()
        ) + geometry.expand(inertia.clamp(-1, 1.5)) * geometry.split(log_map)
        log_map = geometry.expand(logs[0] + level.clamp(-12, 3)) + geometry.normalized(shape)
        errors = error.clamp(max=6).exp().sum((1, 2))
        return log_map.reshape(correlation.shape).clamp(min=LEAST_LOG), errors, hidden


def _mix(weights: Tensor, channels: Tensor) -> Tensor:
    return (weights @ channels.flatten(1)).view(-1, *channels.shape[1:])


def _margins(total: Tensor, known: Tensor, axes: tuple[int, ...]) -> Tensor:
    """What a whole line or plane holds: in standard deviations of noise, and by the last map."""
    count = math.prod(total.shape[axis] for axis in axes)
    if 0 not in axes and total[0].numel() > _TRAINED_PLANE:
        count = min(count, _TRAINED_LINE if len(axes) == 1 else _TRAINED_PLANE)
    excess = (total.mean(axes, keepdim=True) - 1) * math.sqrt(count)
    return torch.stack([excess.asinh(), known.sum(axes, keepdim=True).log1p()]) / 2
