"""Hands the kernel the rule for the remainder's power map."""

import numpy as np

from .. import kernel
from ..files.access import PathLike, reading
from ..files.weights import load_weights

# The tensors of learning/prior.py, in the order in which the kernel takes them.
_SHAPES = {
    "entry": (8, 25),
    "memory": (8, 8),
    "pass_biases": (7, 8),
    "layers": (3, 8, 32),
    "biases": (3, 8),
    "exit": (4, 8),
    "exit_biases": (7, 4),
    "steps": (11, 3),
}


def native_prior(prior: PathLike, keeps_map: bool = False) -> "kernel.Native.Prior":
    """`prior` is "learned", "smoothing" or a weights file."""
    make = kernel.native().Prior
    if prior == "smoothing":
        return make(make.Kind.smoothing, [], keeps_map)
    tensors, metadata = load_weights("prior" if prior == "learned" else prior)
    with reading(prior):
        if metadata.get("architecture") != "prior":
            raise ValueError("it is no prior: hybridce train --architecture prior makes one")
        if {name: tensor.shape for name, tensor in tensors.items()} != _SHAPES:
            raise ValueError("its tensors do not fit the prior's network")
    weights = np.concatenate([tensors[name].ravel() for name in _SHAPES])
    return make(make.Kind.network, weights, keeps_map)
