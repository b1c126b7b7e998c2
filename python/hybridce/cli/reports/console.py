"""Keeps a command's standard output clean, and its errors clear, around GNU Radio."""

import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def require_gnuradio() -> None:
    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"this command needs GNU Radio, which {sys.executable} cannot import ({error}). Make "
            "the environment from GNU Radio's own Python, with --system-site-packages"
        ) from error


@contextmanager
def logs_to_stderr() -> Iterator[None]:
    """GNU Radio logs to standard output, from C++."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def warnings_only() -> Iterator[None]:
    """Holds back GNU Radio's notes, which would come before a command's own first line."""
    gr = importlib.import_module("gnuradio.gr")
    level = gr.logging().default_level()
    gr.logging().set_default_level(max(level, gr.log_levels.warn, key=int))
    try:
        yield
    finally:
        gr.logging().set_default_level(level)
