"""The types that samples are stored in."""

import numpy as np

# SigMF's complex types, and the type of I and of Q in each.
DATATYPES = {
    f"c{kind}{bits}_{order}": np.dtype(f"{mark}{kind}{bits // 8}")
    for kind, bits in (("f", 32), ("f", 64), ("i", 16), ("i", 32), ("u", 16), ("u", 32))
    for order, mark in (("le", "<"), ("be", ">"))
} | {"ci8": np.dtype("i1"), "cu8": np.dtype("u1")}
