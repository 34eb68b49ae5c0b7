"""For MkDocs: the README opens the site, and what the pages link to outside docs/ joins it."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parent.parent
LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#]+")


def _place(path: Path) -> str:
    """Where a file of the repository lies in the site."""
    name = path.relative_to(ROOT).as_posix()
    if name == "README.md":
        return "index.md"
    return name.removeprefix("docs/") if name.startswith("docs/") else f"repository/{name}"


def _target(page: Path, link: str) -> Path:
    path = (page.parent / link).resolve()
    return min(path.iterdir()) if path.is_dir() else path  # a README comes first


def on_files(files, config):
    """Follow the links from the README."""
    waiting, seen = [ROOT / "README.md", *ROOT.glob("docs/*.md")], set()
    while waiting:
        if (path := waiting.pop()) in seen or not path.is_file():
            continue
        seen.add(path)
        if not path.is_relative_to(ROOT / "docs"):
            own = {"abs_src_path": str(path), "inclusion": InclusionLevel.NOT_IN_NAV}
            files.append(File.generated(config, _place(path), **own))
        if path.suffix == ".md":
            waiting += [_target(path, link) for link in LINK.findall(path.read_text())]
    return files


def on_page_markdown(markdown, page, **_):
    """Point each link at its file's place."""
    if page.file.abs_src_path is None:  # a page of the reference
        return markdown
    source, folder = Path(page.file.abs_src_path).resolve(), posixpath.dirname(page.file.src_uri)
    return LINK.sub(
        lambda link: posixpath.relpath(_place(_target(source, link[0])), folder or "."), markdown
    )
