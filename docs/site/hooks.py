"""What MkDocs needs to build the manual from this checkout, for use without a network."""

import json
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
OUTSIDE_LINK = re.compile(r"(?<=\]\()\.\./([^)#]+)(#[^)]*)?(?=\))")
_sources = TemporaryDirectory()


@event_priority(100)
def on_config(config):
    """mkdocstrings finds a package by its folder's name, and the checkout may have any name."""
    package = Path(_sources.name, "blindspot_engine")
    for init in ROOT.glob("*/__init__.py"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(init.parent, package / init.parent.name, ignore=ignore, dirs_exist_ok=True)
    shutil.copy(ROOT / "__init__.py", package)
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_sources.name]


def on_files(files, config):
    """Give a page to each file or folder outside docs/ that a page links to."""
    pages = files.documentation_pages()
    names = {link[1] for page in pages for link in OUTSIDE_LINK.finditer(page.content_string)}
    for name in sorted({name.rstrip("/") for name in names}):
        path = ROOT / name
        # MkDocs reports the link to a missing one.
        if path.exists():
            listed = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
            content = "\n".join(["---\nsearch: {exclude: true}\n---", *map(_listing, listed)])
            files.append(File.generated(config, _page_of(name), content=content))


def on_page_markdown(markdown, page, **_):
    if page.file.generated_by:
        return markdown
    return OUTSIDE_LINK.sub(lambda link: _page_of(link[1]), markdown)


def on_post_build(config):
    """Browsers start no worker from a file on the disk, so the search starts its own from text."""
    site = Path(config.site_dir)
    worker = next(site.glob("assets/javascripts/workers/search.*.js")).read_text("utf-8")
    (site / "site" / "iframe-worker.js").write_text(
        'if (location.protocol === "file:") window.Worker = class extends Worker {\n'
        f"  constructor() {{ super(URL.createObjectURL(new Blob([{json.dumps(worker)}]))) }}\n"
        "}\n",
        "utf-8",
    )


def _page_of(name):
    return f"files/{name.rstrip('/')}.md"


def _listing(path):
    title, language = path.relative_to(ROOT).as_posix(), path.suffix[1:] or "text"
    return f"# {title}\n\n`````{language}\n{path.read_text('utf-8')}\n`````\n"
