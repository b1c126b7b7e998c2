"""Loads the fastest build of the C++ kernel that this processor can run."""

import importlib
import os
from functools import cache
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from ._kernel import Native


def _import(build: str) -> "Native":
    return cast("Native", importlib.import_module(f"{__package__}._native.{build}.native"))


def supported_builds() -> list[str]:
    """The builds that run here, fastest first."""
    return list(_import("generic").supported_builds())


def build() -> str:
    """The build in use. The environment variable HYBRIDCE_KERNEL overrides the choice."""
    builds = supported_builds()
    chosen = os.environ.get("HYBRIDCE_KERNEL") or builds[0]
    if chosen not in builds:
        raise ValueError(f"HYBRIDCE_KERNEL is {chosen!r}, but this machine runs only {builds}")
    return chosen


@cache
def native() -> "Native":
    return _import(build())
