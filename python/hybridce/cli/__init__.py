"""The `hybridce` command."""

import argparse
import importlib
import sys
import warnings

from .. import __version__

_COMMANDS = (
    "demo",
    "estimate",
    "replay",
    "calibrate",
    "codebook",
    "rays",
    "evaluate",
    "bench",
    "ablate",
    "train",
    "install-grc",
    "doctor",
)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="hybridce",
        description="Wideband mmWave MIMO channel estimation behind hybrid arrays.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gr-hybridce {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    arguments = sys.argv[1:] if arguments is None else arguments
    # Only the chosen command is loaded, so that doctor runs where the others cannot.
    for name in [name for name in _COMMANDS if [name] == arguments[:1]] or _COMMANDS:
        try:
            module = importlib.import_module(f".{name.replace('-', '_')}", __name__)
        except ImportError as error:
            return _fail(f"{error}; run hybridce doctor")
        # An abbreviation that works today would break when a flag is added.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    args = parser.parse_args(arguments)
    try:
        # Results that overflow are refused or marked where they are used, with their cause.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning)
            args.run(args)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except MemoryError:
        return _fail("out of memory")
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, ImportError) as error:
        return _fail(str(error))
    return 0


def _fail(message: str, status: int = 1) -> int:
    print(f"hybridce: {message}", file=sys.stderr)
    return status
