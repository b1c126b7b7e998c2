"""The stub that types the kernel describes the module that was built."""

import ast
import re
from pathlib import Path

from gnuradio.hybridce import kernel

STUB = ast.parse(Path(kernel.__file__).with_name("_kernel.pyi").read_text())
(NATIVE,) = (node for node in STUB.body if getattr(node, "name", "") == "Native")


def members(node):
    return {
        each.target.id
        if isinstance(each, ast.AnnAssign)
        else each.targets[0].id
        if isinstance(each, ast.Assign)
        else each.name: each
        for each in node.body
        if not isinstance(each, ast.Expr)
    }


def scopes(node, built):
    """Each class of the stub with what it describes."""
    yield node, built
    for name, member in members(node).items():
        if isinstance(member, ast.ClassDef) and hasattr(built, name):
            yield from scopes(member, getattr(built, name))


def public(names):
    return {name for name in names if not name.startswith("_")}


def test_the_names_are_the_same():
    found = list(scopes(NATIVE, kernel.native()))
    assert len(found) > 15
    for node, built in found:
        names = getattr(built, "__members__", None) or vars(built)
        assert public(members(node)) == public(names), node.name


def test_the_arguments_have_the_same_number_and_keywords():
    """pybind11 puts the signature in the docstring, with arg0 and so on for unnamed arguments."""
    compared = 0
    for node, built in scopes(NATIVE, kernel.native()):
        for name, member in members(node).items():
            if isinstance(member, ast.FunctionDef) and callable(function := getattr(built, name)):
                theirs = re.findall(r"(?:\(|, )(\w+): ", function.__doc__.splitlines()[0])
                ours = [None] * len(member.args.posonlyargs) + [a.arg for a in member.args.args]
                assert len(ours) == len(theirs), (node.name, name)
                assert [keyword for keyword in ours if keyword not in (None, "self")] == [
                    keyword for keyword in theirs if not re.fullmatch(r"self|arg\d+", keyword)
                ], (node.name, name)
                compared += 1
    assert compared > 35
