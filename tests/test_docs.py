import importlib
import re

import pytest

from tests.paths import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=name
)
def test_a_pages_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(EXAMPLE.findall(page.read_text("utf-8"))), {})


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("package", ["rtbci", "rtbci_calibration"])
def test_the_api_page_lists_exactly_the_public_names(package):
    row = re.search(
        rf"^\| `{package}` \|(.*)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    module = importlib.import_module(package)
    assert sorted(re.findall(r"`(\w+)`", row[1])) == sorted(module.__all__)
    assert all(callable(getattr(module, public)) for public in module.__all__)
