"""Links that version 0.1.0 made, each with the set-up that it read there. Never regenerate them."""

import json
from collections.abc import Mapping
from pathlib import Path

import pytest

from pdsc_explorer.apps.setups import read_link

LINES = (Path(__file__).parents[1] / "data" / "links_v1.jsonl").read_text().splitlines()


def as_released(now, then):
    """Return a value without the fields that it has gained since."""
    if isinstance(now, Mapping):
        return {name: as_released(each, then.get(name)) for name, each in now.items()}
    if isinstance(then, dict):
        return {name: as_released(getattr(now, name), each) for name, each in then.items()}
    return list(now) if isinstance(now, tuple) else now


@pytest.mark.parametrize("number", range(len(LINES)))
def test_a_link_means_what_it_did(number):
    link = json.loads(LINES[number])
    setup = read_link(link["query"])
    assert as_released(setup, link["setup"]) == link["setup"]
    assert read_link(setup.query()) == setup
