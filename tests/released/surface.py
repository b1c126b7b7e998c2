"""Lists the public interface of the installed package, one line for each thing."""

import argparse
import dataclasses
import importlib
import inspect
import re
import zipfile
from pathlib import Path

import yaml
from gnuradio import hybridce
from gnuradio.hybridce import cli
from gnuradio.hybridce.estimators.options import Options
from gnuradio.hybridce.model.estimate import PATH_FIELDS

# What blocks take from their base classes for users, and what they have only for the scheduler.
_INHERITED = ("bad_sweeps", "set_method", "set_noise_var")
_INTERNAL = "_.*|on_.*|process|transfer|convert|chunk"


def surface():
    options = [f"option {field.name}" for field in dataclasses.fields(Options)]
    fields = [f"path field {name}" for name in PATH_FIELDS]
    return sorted({*_python(), *_flags(), *_grc(), *options, *fields})


def save_examples_and_surface():
    with zipfile.ZipFile("examples.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for example in sorted((Path(hybridce.__file__).parent / "examples").glob("*.grc")):
            archive.write(example, example.name)
    Path("surface.txt").write_text("\n".join(surface()) + "\n")


def _python():
    for name in dir(hybridce):
        thing = getattr(hybridce, name)
        yield f"python {name}"
        if callable(thing):
            yield from _arguments(name, thing)
        if inspect.isclass(thing):
            yield from _members(name, thing)


def _members(name, owner):
    own = {*vars(owner), *vars(owner).get("__annotations__", ())}
    inherited = {member for member in dir(owner) if member in _INHERITED}
    for member in own | inherited:
        if not re.fullmatch(_INTERNAL, member) and (name, member) != ("reconstruct", "estimate"):
            yield f"python {name}.{member}"
            if inspect.isfunction(method := getattr(owner, member, None)):
                yield from _arguments(f"{name}.{member}", method)


def _arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            yield f"python {name}({argument.name})"
        if argument.kind == argument.POSITIONAL_OR_KEYWORD:
            yield f"python {name}({argument.name}) at {place}"


def _flags():
    for command in cli._COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f".{command.replace('-', '_')}", cli.__name__).add_arguments(parser)
        yield f"command {command}"
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"command {command} {flag}"
                yield from (f"command {command} {flag} {choice}" for choice in action.choices or ())


def _dtype(text, block):
    """As an old flowgraph has it, which leaves new parameters at their defaults."""
    defaults = {each["id"]: each.get("default") for each in block["parameters"]}
    return eval(text[2:-1], defaults) if text.startswith("${") else text


def _grc():
    for path in (Path(hybridce.__file__).parent / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        name = f"grc {block['id']}"
        yield name
        for parameter in block["parameters"]:
            yield f"{name} {parameter['id']}"
            yield from (f"{name} {parameter['id']} {each}" for each in parameter.get("options", ()))
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            yield from (f"{name} {side} {p['id']}" for p in ports if p["domain"] == "message")
            for place, port in enumerate(p for p in ports if p["domain"] == "stream"):
                yield f"{name} {side} {place} {_dtype(port['dtype'], block)}"
