"""Reading a page as a user does: its text without a script, and its wells under the pointer."""

from html.parser import HTMLParser

from cmrobot.basics.wells import position


class _Text(HTMLParser):
    def __init__(self):
        super().__init__()
        self.parts, self.hidden = [], False

    def handle_starttag(self, tag, attrs):
        self.hidden = tag in ("script", "style")

    def handle_endtag(self, tag):
        self.hidden = False

    def handle_data(self, data):
        self.parts += [] if self.hidden else [data]


def text_of(markup):
    parser = _Text()
    parser.feed(markup.decode() if isinstance(markup, bytes) else markup)
    return " ".join(" ".join(parser.parts).split())


def words(locator):
    return " ".join(locator.inner_text().split())


def plate_map(page, name, moment="after"):
    return page.locator(f"figure.map[data-moment={moment}]", has=page.get_by_text(name, exact=True)).locator("svg")


def on_deck(page, name):
    return page.locator(".site", has=page.get_by_text(name, exact=True)).locator("svg")


def hover(page, drawing, well):
    """Moves the real pointer to a well, and returns what the tooltip says."""
    row, column = position(well)
    x, y = drawing.evaluate(
        """(svg, [x, y]) => {
            svg.scrollIntoView({block: "center"});
            const point = new DOMPoint(x, y).matrixTransform(svg.getScreenCTM());
            return [point.x, point.y];
        }""",
        [column * 10 + 5, row * 10 + 5],
    )
    page.mouse.move(x, y)
    assert page.locator("#tooltip").is_visible()
    return words(page.locator("#tooltip"))


def colour(drawing, well):
    row, column = position(well)
    return drawing.locator(f'path[stroke][d*="M{column * 10 + 5} {row * 10 + 5}h0"]').last.get_attribute("stroke")


def marked(scope, style):
    """How many wells or bars carry a mark."""
    return sum(path.get_attribute("d").count("M") for path in scope.locator(f"path.{style}").all())
