"""MkDocs hooks that add the site's pages from outside docs/: the README, notebooks and reference.

Notebooks are shown with their stored outputs, and are never run.
"""

import base64
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import geosource
from geosource.api import STUDIES

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
Content = tuple[str, str | bytes]  # a file's path in the site, and what it holds


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages and pictures that docs/ lacks."""
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    contents = [("index.md", readme), ("reference.md", _reference()), *_gallery(), *_linked_data()]
    for path, content in contents:
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Adapt a page that was written for the repository: its links out of docs/, and its tables."""
    markdown = re.sub(r"(`[^`\n]*)\\\|([^`\n]*`)", r"\1|\2", markdown)  # code needs no escape here
    markdown = markdown.replace("](../data/", "](data/")
    markdown = re.sub(r"\]\((?:\.\./)?notebooks/?\)", "](notebooks/index.md)", markdown)
    return re.sub(r"\]\((?:\.\./)?(notebooks/[\w-]+)\.ipynb\)", r"](\1.md)", markdown)


def _linked_data() -> Iterator[Content]:
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    for path in sorted(set(re.findall(r"\]\(\.\./(data/[^)]+)\)", text))):
        yield path, (ROOT / path).read_bytes()


def _reference() -> str:
    names = [name for name in geosource.__all__ if name != "__version__"]
    names.sort(key=lambda name: name[0].isupper())  # functions first
    studies = {study.function.__name__ for study in STUDIES.values()}
    page = "# Python reference\n\n[Python](python.md) shows how these are used."
    for name in names:
        page += f"\n\n::: geosource.{name}"
        if name in studies:  # its signature would repeat its long list of keywords
            page += "\n    options: {show_signature: false, separate_signature: false}"
    return page


def _gallery() -> Iterator[Content]:
    index = ["# Notebooks\n\nThese worked studies are in the folder `notebooks`, ready to run."]
    for path in NOTEBOOKS:
        cells = nbformat.read(path, 4).cells
        pictures: dict[str, bytes] = {}
        page = [part for cell in cells for part in _cell(cell, path.stem, pictures)]
        yield f"notebooks/{path.stem}.md", "\n\n".join(page)
        yield from ((f"notebooks/{name}", picture) for name, picture in pictures.items())
        title, opening, *_ = cells[0].source.removeprefix("# ").split("\n\n")
        index.append(f"## [{title}]({path.stem}.md)\n\n{opening}")
        index.append(f'<img src="{next(iter(pictures))}" alt="Its first figure" width="380">')
    yield "notebooks/index.md", "\n\n".join(index)


def _cell(cell: nbformat.NotebookNode, stem: str, pictures: dict[str, bytes]) -> Iterator[str]:
    """A cell and its outputs as Markdown. Its figures are added to `pictures`, by file name."""
    if cell.cell_type == "markdown":
        yield cell.source.replace("](../docs/", "](../")
        return
    yield f"```python\n{cell.source}\n```"
    for output in cell.outputs:
        data = output.get("data", {})
        if "image/png" in data:
            name = f"{stem}-{len(pictures) + 1}.png"
            pictures[name] = base64.b64decode(data["image/png"])
            yield f"![The figure that this code draws]({name})"
        elif table := re.search(r"<table[^>]*>(.*)</table>", data.get("text/html", ""), re.S):
            yield f"<table>{table[1]}</table>"
        else:
            yield f"```text\n{output.get('text') or data['text/plain']}\n```"
