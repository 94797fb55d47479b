"""Hooks for MkDocs. The pages link to files outside docs/, so the site takes those in."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
_TAKEN_IN = {"index.md": "README.md", "CHANGELOG.md": "CHANGELOG.md", "LICENSE": "LICENSE"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pipelines = {f"pipelines/{path.name}": path for path in ROOT.glob("pipelines/*.yaml")}
    for name, path in (_TAKEN_IN | pipelines).items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri in _TAKEN_IN:
        return markdown.replace("](docs/", "](")
    markdown = re.sub(r"\]\(((?:\.\./)*)\.\./(pipelines/|CHANGELOG)", r"](\1\2", markdown)
    return markdown.replace("](../README.md", "](index.md")
