"""HTML in which a plain string is always text, so that no name from a user's table can become markup."""

import base64
import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from html import escape
from importlib.resources import files

from cmrobot.basics.text import printable
from cmrobot.version import __version__


class Html(str):
    """Markup that is already safe."""

    __slots__ = ()


Content = str | None | Iterable["Content"]

_VOID = frozenset({"input", "meta", "link", "br"})


def join(*children: Content) -> Html:
    return Html("".join(map(_markup, children)))


def _markup(child: Content) -> str:
    if isinstance(child, Html):
        return child
    if isinstance(child, str):
        return escape(printable(child), quote=False)
    return "" if child is None else "".join(map(_markup, child))


def tag(selector: str, /, *children: Content, **attributes: str | float | None) -> Html:
    """An element such as `tag("p.note", text, data_plate=3)`. An attribute that is None is left out."""
    name, *classes = selector.split(".")
    if any(classes):
        attributes = {"class": " ".join(filter(None, classes)), **attributes}
    spelled = "".join([_attribute(key, str(value)) for key, value in attributes.items() if value is not None])
    return Html(f"<{name}{spelled}>" + ("" if name in _VOID else f"{''.join(map(_markup, children))}</{name}>"))


@lru_cache(maxsize=4096)
def _attribute(key: str, value: str) -> str:
    return f' {key.rstrip("_").replace("_", "-")}="{escape(printable(value))}"'


def table(header: Sequence[str], rows: Iterable[Sequence[Content] | Html], numbers: Iterable[int] = ()) -> Html:
    """A row is its cells, or a finished `tr`. The columns in `numbers` are set flush right."""
    styles = dict.fromkeys(numbers, ".number")

    def line(cell: str, cells: Sequence[Content]) -> Html:
        return tag("tr", (tag(cell + styles.get(column, ""), text) for column, text in enumerate(cells)))

    body = (row if isinstance(row, Html) else line("td", row) for row in rows)
    return tag("div.scroll", tag("table", tag("thead", line("th", header)), tag("tbody", body)))


def section(anchor: str, title: str, *children: Content) -> Html:
    return tag("section", tag("h2", title), *children, id=anchor)


def banner(state: str, headline: str, *sentences: Content) -> Html:
    """The verdict. Its mark and its words differ as well as its colour, for a grey printer."""
    mark = tag("span.mark", {"passed": "✓", "partial": "!", "failed": "✕"}[state], aria_hidden="true")
    return tag(f"div.verdict.{state}", mark, tag("div", tag("h2", headline), tag("p", *sentences)), id="verdict")


def facts(entries: Iterable[tuple[str, str, str]]) -> Html:
    """A strip of figures, each with its label and a line of detail."""
    return tag(
        "dl.facts",
        (tag("div", tag("dt", label), tag("dd", value, tag("small", detail))) for label, value, detail in entries),
    )


@cache
def asset(name: str) -> str:
    return (files("cmrobot.report.page") / "assets" / name).read_text(encoding="utf-8")


def document(
    title: str,
    body: Content,
    *,
    footer: str,
    scripts: Sequence[str] = (),
    styles: Sequence[str] = (),
    data: object = None,
) -> bytes:
    """A whole page. Its policy lets the browser fetch nothing, and run no script but the page's own."""
    script = "\n".join(map(asset, scripts))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    spelled = "".join(f"\\{ord(char):06x}" for char in printable(footer)[:110])
    margin = f'@page {{ @bottom-left {{ content: "{spelled}" }} }}'
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", name="generator", content=f"cmrobot {__version__}"),
        tag("link", rel="icon", href="data:,") if scripts else None,
        tag("title", title),
        tag("style", Html("".join(map(asset, ("page.css", "print.css", *styles))) + margin)),
    )
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    tail = [
        None if data is None else tag("script", Html(embedded), type="application/json", id="data"),
        tag("script", Html(script), type="module") if scripts else None,
    ]
    return f"<!doctype html>\n{tag('html', head, tag('body', body, tail), lang='en')}\n".encode()
