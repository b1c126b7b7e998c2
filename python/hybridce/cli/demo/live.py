"""Opens the live example without GRC's editor."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ...model.channel.scene import PathSource

_PACKAGE = Path(__file__).resolve().parents[2]


def open_live_view(paths: PathSource | None = None) -> None:
    """`paths` is what `hybrid_channel` takes, in place of the example's own."""
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        raise ValueError("--gui needs a display")
    if (grcc := shutil.which("grcc")) is None:
        raise ValueError("--gui needs GNU Radio's grcc on PATH")
    with tempfile.TemporaryDirectory() as folder:
        # Our own interpreter and blocks, so that it works before `hybridce install-grc`.
        environment = os.environ | {
            "GRC_BLOCKS_PATH": str(_PACKAGE / "grc"),
            "GRC_HIER_PATH": folder,
        }
        command = [sys.executable, grcc, "-o", folder, str(_PACKAGE / "examples" / "live.grc")]
        built = subprocess.run(command, env=environment, capture_output=True, text=True)
        if built.returncode:
            raise ValueError(
                f"grcc could not compile live.grc: {(built.stdout + built.stderr)[-500:]}"
            )
        spec = importlib.util.spec_from_file_location("live", Path(folder, "live.py"))
        assert spec and spec.loader
        flowgraph = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(flowgraph)

    def build() -> object:
        graph = flowgraph.live()
        if paths is not None:
            graph.channel.set_paths(paths)
        return graph

    # In this process, so that no way of ending the command can leave the window behind.
    flowgraph.main(build)
