"""What a committed notebook may hold. Running them is nbval's job."""

import configparser
import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from notebooks.thumbnails import thumbnail

FOLDER = Path(__file__).parents[1] / "notebooks"
TUTORIALS = sorted(FOLDER.glob("tutorials/*.ipynb"))
NOTEBOOKS = [FOLDER / "start.ipynb", *sorted(FOLDER.glob("apps/*.ipynb")), *TUTORIALS]
ADVICE = "run `python notebooks/refresh.py`"


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def outputs(path):
    return [output for cell in read(path)["cells"] for output in cell.get("outputs", ())]


def test_the_tutorials_are_numbered_without_gaps_and_the_paper_comes_last():
    numbers = [str(number) for number in range(1, len(TUTORIALS))]
    assert numbers and [path.stem.split("-")[0] for path in TUTORIALS] == [*numbers, "paper"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_small_and_belongs_to_no_kernel_or_machine(path):
    text = path.read_text(encoding="utf-8")
    assert len(text.encode()) < 50_000
    assert "vnd.jupyter.widget" not in text, ADVICE
    assert not re.search(r"/(home|Users|tmp|work|root|opt|usr)/|[A-Z]:\\\\|site-packages", text)
    assert read(path)["metadata"]["title"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_run_cleanly_from_top_to_bottom(path):
    cells = [cell for cell in read(path)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1)), ADVICE
    assert outputs(path)
    for output in outputs(path):
        assert output["output_type"] != "error"
        assert output.get("name") != "stderr"
    for cell in cells:
        assert "nbval" not in json.dumps(cell).lower(), "no cell may opt out of the comparison"


@pytest.mark.parametrize("path", TUTORIALS[:-1], ids=lambda path: path.stem)
def test_a_tutorial_has_a_question_a_knob_and_answered_exercises(path):
    sources = ["".join(cell["source"]) for cell in read(path)["cells"]]
    assert "?**" in sources[0]
    assert any("Knobs(" in source for source in sources)
    exercises = re.findall(r"^\*\*\d\.\*\*", sources[-1], re.MULTILINE)
    assert len(exercises) == sources[-1].count("<details") >= 3


@pytest.mark.parametrize("number", range(len(TUTORIALS) - 1))
def test_a_tutorial_leads_to_the_explorer_and_to_the_next(number):
    sources = ["".join(cell["source"]) for cell in read(TUTORIALS[number])["cells"]]
    following = TUTORIALS[number + 1]
    assert sources[-1].endswith(f"[{read(following)['metadata']['title']}]({following.name})")
    assert any("explorer_link(" in source for source in sources)


def test_the_sanitiser_hides_no_result():
    rules = configparser.ConfigParser(interpolation=None)
    assert rules.read(FOLDER / "nbval.cfg")
    stored = json.dumps([outputs(path) for path in TUTORIALS], ensure_ascii=False)
    assert [name for name in rules.sections() if re.search(rules[name]["regex"], stored)] == []


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_has_a_picture_before_its_first_equation_and_is_linked_from_the_start(path):
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in read(path)["cells"]]
    draws = [bool(re.search(r"pdsc\.(show|plot|apps\.live_ring)\(", text)) for _, text in cells]
    assert not any("$$" in text for _, text in cells[: draws.index(True)])
    assert f"(tutorials/{path.name})" in (FOLDER / "start.ipynb").read_text(encoding="utf-8")
    assert (path.parent / "pictures" / f"{path.stem}.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["1-threshold", "5-combs"])
def test_a_thumbnail_is_its_tutorials_figure(name):
    def coarse(picture):
        return np.asarray(picture.convert("RGB").resize((24, 16), Image.BOX), float)

    shipped = Image.open(FOLDER / "tutorials" / "pictures" / f"{name}.png")
    drawn = thumbnail(FOLDER / "tutorials" / f"{name}.ipynb")
    assert np.abs(coarse(drawn) - coarse(shipped)).mean() < 3
