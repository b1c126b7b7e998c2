"""Imports point one way."""

import ast
import graphlib
import re
from pathlib import Path

import pytest
from gnuradio import hybridce

SOURCE = Path(__file__).parents[1] / "python" / "hybridce"
ROOT = "gnuradio.hybridce"
LAYERS = [
    "cli",
    "benchmarks",
    "gui",
    "flowgraphs",
    "blocks",
    "evaluation",
    "estimators",
    "calibration",
    "methods",
    "choice",
    "emulation",
    "learning",
    "files",
    "radio",
    "model",
    "kernel",
]
CONFINED = {
    "gnuradio.grc": {"cli"},
    "gnuradio": {"benchmarks", "blocks", "flowgraphs", "gui"},
    "pmt": {"benchmarks", "blocks", "flowgraphs", "gui"},
    "torch": {"learning"},
    "PyQt5": {"gui"},
    "pyqtgraph": {"gui"},
}


def imported(source, package):
    """The full name of everything that a file imports. `package` is its folder, as a tuple."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            folders = (*ROOT.split("."), *package)
            parents = folders[: len(folders) + 1 - node.level] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, (*parents, node.module, alias.name)))


def layer_of(name):
    """Where a name of the package's root is defined. The root itself reaches every layer."""
    if name in LAYERS:
        return name
    if name == "__version__":
        return LAYERS[-1]
    if name in hybridce.__all__:
        return getattr(hybridce, name).__module__.split(".")[2]
    blocks = [layer for layer in ("blocks", "gui") if (SOURCE / layer / f"{name}.py").exists()]
    return blocks[0] if blocks else LAYERS[0]


def violations(source, package):
    for name in imported(source, package):
        if f"{name}.".startswith(f"{ROOT}."):
            allowed = LAYERS[: LAYERS.index(layer_of(f"{name}.".split(".")[2])) + 1]
        else:
            allowed = next(
                (v for k, v in CONFINED.items() if f"{name}.".startswith(f"{k}.")), LAYERS
            )
        if package[0] not in allowed:
            yield name


def test_imports_point_down():
    files = [path for path in SOURCE.rglob("*.py") if path.parent != SOURCE]
    assert len(files) > 50
    found = {
        str(p): list(violations(p.read_text(), p.parent.relative_to(SOURCE).parts)) for p in files
    }
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize("layer", ["benchmarks", "cli", "model", "radio"])
def test_a_layers_subpackages_form_no_cycle(layer):
    folders = [path.parent for path in (SOURCE / layer).glob("*/__init__.py")]
    uses = {
        folder.name: {
            name.split(".")[3]
            for path in folder.glob("*.py")
            for name in imported(path.read_text(), (layer, folder.name))
            if name.startswith(f"{ROOT}.{layer}.")
        }
        - {folder.name}
        for folder in folders
    }
    assert len(uses) > 2
    # It raises CycleError, which names the folders.
    graphlib.TopologicalSorter(uses).prepare()


@pytest.mark.parametrize(
    "line",
    [
        "from ..blocks.base import Block",
        "import torch",
        "from gnuradio import gr",
        "from .. import blocks",
        "from .. import kernel, files",
        "from .. import Link, Estimator",
        "from .. import channel_estimator",
        "from .. import *",
        "from ... import hybridce",
        "from gnuradio.hybridce.files import npz",
    ],
)
def test_the_check_sees_a_wrong_import(line):
    assert list(violations(line, ("model",)))


def test_the_check_lets_a_right_import_pass():
    assert not list(violations("from .. import kernel, Link, __version__", ("radio",)))


@pytest.mark.parametrize("name", ["pyproject.toml", "MANIFEST.yml"])
def test_the_version_is_the_same_everywhere(name):
    text = (SOURCE.parents[1] / name).read_text()
    assert re.search(r"^version\W+([\d.]+)", text, re.MULTILINE)[1] == hybridce.__version__


# A folder of lib/ includes only from those after it.
KERNEL_LAYERS = [
    "gridless",
    "tracking",
    "power",
    "grid",
    "assessment",
    "frames",
    "noise",
    "search",
    "paths",
    "remainder",
    "choice",
    "sensing",
    "radio",
    "numeric",
    "runtime",
]


def test_the_kernels_folders_have_no_cycle():
    lib = SOURCE.parents[1] / "lib"
    assert {path.name for path in lib.iterdir() if path.is_dir()} == set(KERNEL_LAYERS)
    uses = {
        (path.parent.name, other)
        for path in lib.glob("*/*")
        for other in re.findall(r'#include "(\w+)/', path.read_text())
    }
    assert ("gridless", "tracking") in uses
    assert [
        pair for pair in uses if KERNEL_LAYERS.index(pair[0]) > KERNEL_LAYERS.index(pair[1])
    ] == []
