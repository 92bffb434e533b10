"""The report as the agency's own: on a screen, on paper and in Word."""

import io
import re
import shutil
import subprocess

import docx
import matplotlib
import pytest
from axe_playwright_python.sync_playwright import Axe
from matplotlib.font_manager import fontManager
from PIL import Image

from geosource.outputs.pages import canvas
from tests.support import HOSTILE

PAGES = ("report.html", "map.html", "public/report.html", "public/map.html")


def word_text(path):
    document = docx.Document(path)
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    return "\n".join([*(each.text for each in document.paragraphs), *cells])


@pytest.mark.parametrize(("name", "width"), list(zip(PAGES, (1280, 375, 375, 1280))))
def test_axe_finds_no_serious_fault(dressed, visit, name, width):
    page = visit(dressed / name, width)
    found = Axe().run(page, options={}).response
    assert len(found["passes"]) > 15
    assert [each for each in found["violations"] if each["impact"] in ("serious", "critical")] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("name", [*PAGES, "report.docx", "public/report.docx"])
def test_pages_name_the_disease_and_source_and_keep_users_text_and_units(dressed, visit, name):
    if name.endswith("docx"):
        text = word_text(dressed / name)
    else:
        page = visit(dressed / name)
        text = page.inner_text("body")
        assert page.get_by_alt_text(f"Logo of author{HOSTILE}").evaluate("e => e.naturalWidth")
    assert f"title{HOSTILE}" in text and f"author{HOSTILE}" in text
    assert f"cases of disease{HOSTILE} than expected" in text
    assert "evidence that risk rises towards Quay Works" in text
    assert "cannot show what causes" in text
    assert "map" in name or "within 3 mi of Quay Works" in text
    assert not re.search(r"\d k?m\b", text)


def test_the_first_screen_stands_alone(dressed, visit):
    page = visit(dressed / "report.html", 1280)
    parts = [
        page.locator(each).first for each in (".finding", ".picture img", "table", ".limits p")
    ]
    assert all(each.bounding_box()["y"] + each.bounding_box()["height"] < 800 for each in parts)
    assert page.inner_text("h2").startswith("Are there more cases")
    links = page.locator("nav a").all()
    assert len(links) > 4
    for link in links:
        assert page.inner_text(link.get_attribute("href")) == link.inner_text()


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_first_printed_page_stands_alone(dressed, visit, paper):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    printed = visit(dressed / "report.html").pdf(format=paper)
    first = ["pdftotext", "-raw", "-l", "1", "-", "-"]
    text = " ".join(
        subprocess.run(first, input=printed, capture_output=True).stdout.decode().split()
    )
    for part in (
        "Are there more",
        "evidence that risk",
        "Figure 1.",
        "Table 1.",
        "cases were seen",
    ):
        assert part in text


def test_the_word_file_has_real_headings_tables_and_captions(dressed, visit):
    document, page = docx.Document(dressed / "report.docx"), visit(dressed / "report.html")
    styled = {
        style: [each.text for each in document.paragraphs if each.style.name == style]
        for style in ("Heading 1", "Caption", "toc 1")
    }
    assert styled["Heading 1"][1:] == styled["toc 1"] == page.locator("nav a").all_inner_texts()
    assert len(document.inline_shapes) == page.locator("figure img").count()
    assert len(styled["Caption"]) == page.locator("figcaption").count()
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    assert cells == page.locator("th, td").all_text_contents()
    assert document.core_properties.author == f"author{HOSTILE}"
    assert document.core_properties.created is None


@pytest.fixture
def no_system_fonts(monkeypatch):
    bundled = [
        each for each in fontManager.ttflist if each.fname.startswith(matplotlib.get_data_path())
    ]
    monkeypatch.setattr(fontManager, "ttflist", bundled)
    yield bundled
    monkeypatch.undo()
    canvas._style.cache_clear()


@pytest.mark.parametrize("names", [("烧厂", "东发"), ("ごみ", "ぬの"), ("소각", "발전")])
def test_our_own_font_draws_chinese_japanese_and_korean(no_system_fonts, monkeypatch, names):
    def pictures():
        """Two names in boxes look the same."""
        canvas._style.cache_clear()
        drawn = [canvas.drawn(lambda f, t=name: f.text(0.1, 0.3, t), 0.5) for name in names]
        return {Image.open(io.BytesIO(each.png(60))).tobytes() for each in drawn}

    with monkeypatch.context() as without:
        without.setattr(canvas, "FONT_PATH", no_system_fonts[0].fname)
        assert len(pictures()) == 1
    assert len(pictures()) == 2
