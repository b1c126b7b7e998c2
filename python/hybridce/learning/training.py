"""Trains a network on simulated sweeps."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import torch

from ..model import checks
from .dataset import Example
from .fields import FieldExample
from .networks import ARCHITECTURES, PaperNetwork, level, wrapped
from .prior import PriorNetwork
from .ranker import open_device
from .unrolled import field_loss

MAX_IMAGE_VALUES = 2**30
MAX_FIELDS = 50_000  # about 10 GB

Tensors = dict[str, np.ndarray]
_Example = TypeVar("_Example")


@dataclass(frozen=True)
class Recipe:
    architecture: str
    images: int
    epochs: int
    batch_size: int
    learning_rate: float
    decay: bool  # along a cosine, to zero at the last epoch
    patience: int
    seed: int

    def __post_init__(self) -> None:
        checks.choice("architecture", self.architecture, [*ARCHITECTURES, "prior"])
        checks.integer("images", self.images, 4)
        checks.integer("epochs", self.epochs, 1)
        checks.integer("batch size", self.batch_size, 1, 1024)
        checks.number("learning rate", self.learning_rate, 1e-9, 1)
        checks.integer("patience", self.patience, 1)
        checks.integer("seed", self.seed, 0, 2**32)


class Training(Generic[_Example]):
    """Adam on a share of the sweeps. The others choose the best epoch, and when to stop."""

    _share = 0.7
    _largest_gradient = math.inf

    def __init__(self, recipe: Recipe, device: str) -> None:
        self._recipe, self._device = recipe, open_device(device)
        torch.manual_seed(recipe.seed)
        self._network = self._make_network().to(self._device)
        self._optimizer = torch.optim.Adam(self._network.parameters(), recipe.learning_rate)
        self.losses: list[float] = []  # on the validation set, after each epoch
        self.best: Tensors = {}

    def _make_network(self) -> torch.nn.Module:
        raise NotImplementedError

    def _loss(self, batch: np.ndarray) -> torch.Tensor:
        raise NotImplementedError

    def load_data(self, examples: Iterable[_Example]) -> None:
        raise NotImplementedError

    def epochs(
        self, progress: Callable[[list[np.ndarray]], Iterable[np.ndarray]]
    ) -> Iterator[tuple[float, float]]:
        """Yields the training loss and the validation loss after each."""
        recipe = self._recipe
        split = min(round(self._share * recipe.images), recipe.images - 1)
        while (done := len(self.losses)) < recipe.epochs:
            if done and done - 1 - int(np.argmin(self.losses)) >= recipe.patience:
                return
            share = (1 + math.cos(math.pi * done / recipe.epochs)) / 2 if recipe.decay else 1
            self._optimizer.param_groups[0]["lr"] = share * recipe.learning_rate
            order = np.random.default_rng([recipe.seed, done]).permutation(split)
            training = self._run(progress(self._batches(order)), learn=True)
            validation = self._run(self._batches(np.arange(split, recipe.images)), learn=False)
            if not math.isfinite(validation):
                raise ValueError("training diverged: lower the learning rate")
            if validation < min(self.losses, default=math.inf):
                self.best = _arrays(self._network.state_dict())
            self.losses.append(validation)
            yield training, validation

    def state(self) -> Tensors:
        """All that a later run needs to go on exactly where this one is."""
        parts = {"best": self.best, "now": _arrays(self._network.state_dict())}
        parts |= {
            f"adam{i}": _arrays(each) for i, each in self._optimizer.state_dict()["state"].items()
        }
        flat = {
            f"{part}/{name}": array
            for part, arrays in parts.items()
            for name, array in arrays.items()
        }
        return flat | {"losses": np.array(self.losses)}

    def restore(self, state: Tensors) -> None:
        parts: dict[str, dict[str, torch.Tensor]] = {}
        for key, array in state.items():
            part, _, name = key.partition("/")
            parts.setdefault(part, {})[name] = torch.tensor(array)
        moments = {int(part[4:]): each for part, each in parts.items() if part.startswith("adam")}
        self._network.load_state_dict(parts["now"])
        self._optimizer.load_state_dict(self._optimizer.state_dict() | {"state": moments})
        self.best, self.losses = _arrays(parts["best"]), state["losses"].tolist()

    def _batches(self, indices: np.ndarray) -> list[np.ndarray]:
        size = self._recipe.batch_size
        return np.split(indices, range(size, len(indices), size))

    def _run(self, batches: Iterable[np.ndarray], learn: bool) -> float:
        self._network.train(learn)
        total, count = 0.0, 0
        for batch in batches:
            with torch.set_grad_enabled(learn):
                loss = self._loss(batch)
            if learn:
                self._optimizer.zero_grad()
                loss.backward()
                torch.nn.utils.clip_grad_norm_(self._network.parameters(), self._largest_gradient)
                self._optimizer.step()
            total, count = total + loss.item() * len(batch), count + len(batch)
        return total / count


class RankerTraining(Training[Example]):
    def _make_network(self) -> torch.nn.Module:
        return ARCHITECTURES[self._recipe.architecture]()

    def load_data(self, examples: Iterable[Example]) -> None:
        """One image from each sweep, so that no sweep lies on both sides of the split."""
        count = self._recipe.images
        for index, example in enumerate(itertools.islice(examples, count)):
            inputs = self._network.features(example.correlation)
            pick = index % len(inputs)
            if isinstance(self._network, PaperNetwork):
                label = example.virtual_channel()[pick] / level(example.correlation.images)
            else:
                label = example.useful_cells()
            if index == 0:
                checks.at_most("the images' values", count * inputs[0].size, MAX_IMAGE_VALUES)
                self._features = np.empty((count, *inputs[0].shape), np.float32)
                self._labels = np.empty((count, *label.shape), np.float32)
            self._features[index], self._labels[index] = inputs[pick], label

    def _loss(self, batch: np.ndarray) -> torch.Tensor:
        outputs = self._network(wrapped(self._features[batch]).to(self._device))
        return self._network.loss(outputs, torch.from_numpy(self._labels[batch]).to(self._device))


class PriorTraining(Training[FieldExample]):
    """The gradient runs through all steps of the filter."""

    _share = 0.92
    # A sweep on which the filter nearly diverges would otherwise undo an epoch.
    _largest_gradient = 0.5

    def _make_network(self) -> torch.nn.Module:
        if self._device.type != "cpu":
            raise ValueError("the prior is too small for another device: it trains on the cpu")
        return PriorNetwork()

    def load_data(self, examples: Iterable[FieldExample]) -> None:
        checks.at_most("the sweeps for the prior", self._recipe.images, MAX_FIELDS)
        self._examples = list(itertools.islice(examples, self._recipe.images))

    def _loss(self, batch: np.ndarray) -> torch.Tensor:
        # Its matrices are small, so more threads only wait for each other.
        torch.set_num_threads(1)
        return torch.stack([field_loss(self._network, self._examples[i]) for i in batch]).mean()


def _arrays(tensors: dict[str, torch.Tensor]) -> Tensors:
    return {name: np.array(tensor.cpu().numpy(), order="C") for name, tensor in tensors.items()}
