"""Fill a page's template, from `templates/`."""

import re
from typing import Any

import jinja2


def render(template: str, **values: Any) -> str:
    """Templates use `<< value >>` and `<% statement %>`, which leaves braces to LaTeX."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("palmkit.reports"),
        undefined=jinja2.StrictUndefined,
        variable_start_string="<<",
        variable_end_string=">>",
        block_start_string="<%",
        block_end_string="%>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text"] = markdown_text
    return environment.get_template(template).render(values)


def markdown_text(text: object) -> str:
    """Escape a user's text, so that Markdown shows it as typed. Templates call it `text`."""
    return re.sub(r"([\\`*_{}\[\]<>()#|$&!~])", r"\\\1", " ".join(str(text).split()))
