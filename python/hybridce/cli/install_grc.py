"""Make the blocks of this install appear, and run, in GNU Radio Companion."""

import argparse
import site
import sys
from pathlib import Path

from ..files.access import writing
from .reports.console import require_gnuradio

_PACKAGE = Path(__file__).resolve().parents[1]

# GRC runs flowgraphs with its own Python, which looks in the user's site folder but not in ours.
_SHIM = '''"""Written by `hybridce install-grc`. `hybridce install-grc --remove` removes it."""
import importlib
import os
import sys

import gnuradio

SITE = {site!r}
if os.path.isdir(os.path.join(SITE, "gnuradio", "hybridce")):
    sys.path.insert(0, SITE)
    gnuradio.__path__.insert(0, os.path.join(SITE, "gnuradio"))
else:
    here = os.path.dirname(__file__)
    gnuradio.__path__[:] = [folder for folder in gnuradio.__path__ if folder != here]
del sys.modules[__name__]
importlib.import_module(__name__)
'''


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="undo it")


def run(args: argparse.Namespace) -> None:
    require_gnuradio()
    folder, shim = blocks_folder(), shim_path()
    for old in [*folder.glob("hybridce_*.block.yml"), shim]:
        old.unlink(missing_ok=True)
    if args.remove:
        print(f"Removed the blocks from {folder}, and {shim}")
        return
    for source in (_PACKAGE / "grc").glob("*.block.yml"):
        _write(folder / source.name, source.read_bytes())
    print(f"Copied the blocks to {folder}")
    if _PACKAGE.parent != shim.parent.resolve():
        _write(shim, _SHIM.format(site=str(_PACKAGE.parents[1])).encode())
        print(f"Wrote {shim}, which leads GRC's Python to {sys.prefix}")
    print(f"Restart GRC, and open an example from {_PACKAGE / 'examples'}")


def blocks_folder() -> Path:
    """Where GRC keeps the user's own blocks. It differs between 3.10 releases, so GRC is asked."""
    from gnuradio.grc.core.Config import Config

    return Path(Config.hier_block_lib_dir)


def shim_path() -> Path:
    return Path(site.getusersitepackages(), "gnuradio", "hybridce.py")


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with writing(path) as file:
        file.write(data)
