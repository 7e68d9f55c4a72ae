"""A page of the site, reduced to what can be printed."""

import posixpath
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, SoupStrainer, Tag

_FOR_SCREENS = (
    "script, button, .headerlink, .toctree-wrapper, .backrefs, .ventcel-dark, .ventcel-downloads, "
    ".ventcel-screen, details.hide > summary, details.hide .cell_input"
)


@dataclass(frozen=True)
class Article:
    """The text of a `page`, such as "notebooks/disk", in a `part` of the book."""

    page: str
    part: str
    body: Tag

    @property
    def anchor(self) -> str:
        return anchor(self.page)

    @property
    def title(self) -> str:
        return words(self.body.h1) if self.body.h1 else self.page


def anchor(page: str, name: str = "") -> str:
    """A name that is unique in the whole book, and needs no escape in a PDF."""
    return re.sub(r"[^A-Za-z0-9-]", lambda sign: f"_{ord(sign[0]):x}", f"{page}#{name}")


def words(heading: Tag) -> str:
    """Its text, without the marks around formulas."""
    return " ".join(re.sub(r"\\[()]?", "", heading.get_text()).split())


def read_article(site: Path, page: str, part: str = "") -> Article:
    file = site / f"{page}.html"
    soup = BeautifulSoup(file.read_text("utf-8"), "html.parser", parse_only=SoupStrainer("article"))
    body = soup.select("article")[0]
    for element in body.select(_FOR_SCREENS):
        element.extract()
    for fold in body.select("details.hide"):
        fold.unwrap()
    for fold in body.select("details"):
        fold["open"] = ""
    for cell in body.select("div.cell"):
        if not cell.get_text(strip=True) and not cell.img:
            cell.extract()
    for image in body.select("img[src]"):
        image["src"] = (file.parent / unquote(str(image["src"]))).resolve().as_uri()
    for element in body.select("[id]"):
        element["id"] = anchor(page, str(element["id"]))
    for link in body.select("a[href]"):
        address = urlsplit(str(link["href"]))
        if not address.scheme:
            path = posixpath.join(posixpath.dirname(page), unquote(address.path))
            target = posixpath.normpath(path).removesuffix(".html") if address.path else page
            link["href"] = "#" + anchor(target, unquote(address.fragment))
    body["id"] = anchor(page)
    return Article(page, part, body)
