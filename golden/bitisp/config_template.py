"""The commented default config that `bitisp init` writes."""

import json
import textwrap

from bitisp.config import SECTIONS, TopLevel
from bitisp.params import Section


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(text or "", 100, initial_indent="# ", subsequent_indent="# ")


def _keys(section: type[Section]) -> list[str]:
    lines = []
    for name, field in sorted(section.model_fields.items(), key=lambda item: item[0] == "bypass"):
        lines += _comment(field.description)
        if field.examples:  # its default depends on the input or on other keys, so it stays unset
            lines.append(f"# {name} = {json.dumps(field.examples[0])}")
        else:
            lines.append(f"{name} = {json.dumps(field.default)}")
    return lines


def default_config_text() -> str:
    lines = ["# A bitisp pipeline. Every key is optional, and shown here with its default.", ""]
    lines += _keys(TopLevel)
    for name, section in SECTIONS.items():
        lines += ["", *_comment(section.__doc__), f"[{name}]", *_keys(section)]
    return "\n".join(lines) + "\n"
