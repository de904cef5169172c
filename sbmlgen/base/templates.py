"""Fill in a template. Text that goes into HTML is escaped."""

from pathlib import Path


def render(template: Path, **context: object) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=template.suffix == ".html",
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.from_string(template.read_text(encoding="utf-8")).render(context)
