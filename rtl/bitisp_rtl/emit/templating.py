"""Jinja, set up for source code: nothing is escaped, and white space is kept as written."""

from jinja2 import Environment, PackageLoader, StrictUndefined


def code_templates(package: str) -> Environment:
    """The templates in `package`'s templates folder."""
    templates = Environment(
        loader=PackageLoader(package),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["hex"] = lambda value, digits=8: f"0x{value:0{digits}X}"
    return templates
