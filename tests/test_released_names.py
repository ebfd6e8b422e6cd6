"""Every name, import path and argument of a release still works. Only ever add to the list."""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import pytest

import pdsc_explorer as pdsc

LINES = (Path(__file__).parent / "data" / "released_names.txt").read_text().splitlines()
PROMISES = [re.fullmatch(r"(.*):([\w.]+)(?:\((.*)\))?", line).groups() for line in LINES]
MODULES = sorted({module for module, _, _ in PROMISES})


def reach(found, path):
    for name in path.split("."):
        if name == "return":
            found = found.__annotations__["return"]
        elif dataclasses.is_dataclass(found) and name in found.__dataclass_fields__:
            return None
        else:
            found = getattr(found, name)
    return found


def check_calls(function, arguments):
    """Bind the shortest and the fullest released calls, by position and by name."""
    signature = inspect.signature(function)
    placed, named, required, stars = [], [], [], []
    for word in filter(None, arguments.split(", ")):
        if word[0] == "*":
            stars.append(word)
        else:
            (named if stars else placed).append(word.rstrip("="))
            required += [word] * (word[-1] != "=")
    signature.bind(**dict.fromkeys(required))
    signature.bind(**dict.fromkeys(placed + named))
    bound = signature.bind(*placed, **{name: name for name in named}).arguments
    assert all(bound[name] == name for name in placed)
    for word in set(stars) - {"*"}:
        kind = inspect.Parameter.VAR_KEYWORD if "**" in word else inspect.Parameter.VAR_POSITIONAL
        assert kind in [each.kind for each in signature.parameters.values()]


@pytest.mark.parametrize("module", MODULES)
def test_released_names_take_their_released_arguments(module):
    broken = []
    for path, arguments in (promise[1:] for promise in PROMISES if promise[0] == module):
        try:
            found = reach(importlib.import_module(module), path)
            if arguments is not None:
                check_calls(found, arguments)
        except (AttributeError, TypeError, AssertionError) as error:
            broken.append(f"{path}: {error}")
    assert not broken


def test_the_citation_names_this_version():
    citation = (Path(__file__).parents[1] / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {pdsc.__version__}\n" in citation


def test_each_is_at_the_top_level_or_in_its_folder():
    for module, path, _ in PROMISES:
        name = path.partition(".")[0]
        home = pdsc if name in pdsc.__all__ else getattr(pdsc, module.split(".")[1])
        assert name in home.__all__, f"{module}:{name}"
        assert getattr(home, name) is getattr(importlib.import_module(module), name)


@pytest.mark.parametrize(
    "changed",
    [
        lambda b=0, a=0, *, c=0: 0,
        lambda a, b, *, c=0: 0,
        lambda a, b=0: 0,
        lambda a, *, b=0, c=0: 0,
    ],
)
def test_a_changed_signature_is_noticed(changed):
    check_calls(lambda a, b=0, new=0, *, c=0: 0, "a, b=, *, c=")
    with pytest.raises((TypeError, AssertionError)):
        check_calls(changed, "a, b=, *, c=")
