"""The manual matches the tree."""

import re
import tomllib
from pathlib import Path

import pytest

from ucm_gateway.cli import COMMANDS
from ucm_gateway.cli.conformance import SUITES
from ucm_gateway.simulation.defects import DEFECTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def first_cells(text):
    return re.findall(r"^\| (.*?) \|", text, re.M)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / (name or path.name)
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name}" not in PAGES[0].read_text()] == []


def test_every_requirement_of_the_guide_has_a_test_that_exists():
    counts = {"H": 11, "LM": 14, "M": 7, "T": 5}
    listed = re.findall(r"\b[A-Z]+\d+", " ".join(first_cells(page("requirements"))))
    assert sorted(listed) == sorted(f"{k}{n + 1}" for k in counts for n in range(counts[k]))
    tests = re.findall(r"\[`(test_\w+)`\]\(\.\./(.*?)\)", page("requirements"))
    assert len(tests) > 20
    assert [name for name, file in tests if f"def {name}(" not in (ROOT / file).read_text()] == []


def test_the_architecture_has_the_layers_that_are_enforced():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    layers = [layer.split(" | ") for layer in contract["contracts"][0]["layers"][1:]]
    packages = page("architecture").partition("\n## ")[0]
    rows = [re.findall(r"`(\w+)`", cell) for cell in first_cells(packages)]
    assert [row for row in rows if row] == layers


def test_every_command_test_and_defect_is_listed():
    assert set(re.findall(r"`(\w+)", " ".join(first_cells(page("commands"))))) == set(COMMANDS)
    ids = {procedure.id for suite in SUITES.values() for procedure in suite.procedures}
    assert ids | set(DEFECTS) <= set(re.findall(r"`([\w.-]+)`", page("conformance")))
