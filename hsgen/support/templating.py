"""Renders the Jinja templates."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape


def template_folder() -> Path:
    package = Path(__file__).parents[1]
    # A wheel has the templates inside the package; a checkout has them beside it.
    return package / "templates" if (package / "templates").is_dir() else package.parent / "templates"


_ENVIRONMENT = Environment(
    loader=FileSystemLoader(template_folder()),
    undefined=StrictUndefined,
    autoescape=select_autoescape(["html.j2"]),
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def render(template: str, **values: object) -> str:
    return _ENVIRONMENT.get_template(template).render(values)
