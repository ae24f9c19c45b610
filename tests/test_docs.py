"""The manual's links lead somewhere, and its path stays short. tests/manual runs its examples."""

import re
from pathlib import Path

import pytest

from aquaraman.calibration.results import COLUMNS, FLAGS

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
PATH = [DOCS / name for name in ("tutorial.md", "daily.md", "trust.md")]
WORDS_A_MINUTE = 180
TERMS = (
    *("analyte", "blank", "replicates", "study", "model", "LOD", "LOQ", "held-out", "RMSE"),
    *("95 % interval", "flag", "batch", "spike", "recovery", "critical value", "PLS"),
)


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def links(page):
    """The file and the anchor of each link and picture that is not on the web."""
    targets = re.findall(r"""(?:]\(|src=")([^)"]+)""", prose(page))
    parts = (target.partition("#") for target in targets if "://" not in target)
    return [((page.parent / file).resolve() if file else page, anchor) for file, _, anchor in parts]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {file for file, _ in links(README)}


def test_the_path_is_read_in_a_quarter_of_an_hour():
    assert sum(len(page.read_text("utf-8").split()) for page in PATH) <= 15 * WORDS_A_MINUTE
    assert [links(page)[-1][0] for page in PATH] == [*PATH[1:], README]


@pytest.mark.parametrize("term", TERMS)
def test_the_path_explains_a_term_where_it_first_uses_it(term):
    """An explanation is known by its bold type."""
    text = " ".join(" ".join(map(prose, PATH)).split())
    first = re.search(rf"(\*\*)?\b{term}", text)
    assert first[1], text[max(first.start() - 60, 0) : first.end() + 20]


@pytest.mark.parametrize(
    ("names", "pages"), [(FLAGS, ("trust.md", "uncertainty.md")), (COLUMNS, ("commands.md",))]
)
def test_every_flag_and_column_is_described(names, pages):
    text = "".join(prose(DOCS / page) for page in pages)
    assert [name for name in names if f"`{name}`" not in text] == []
