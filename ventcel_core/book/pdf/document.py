"""Articles joined into one document, with a title page, contents, and the folds at the back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import matplotlib
from bs4 import BeautifulSoup, Tag

from ventcel_core.book.pdf.articles import Article, words

HERE = Path(__file__).parent
BACK = "At the back"


class Bookmark(NamedTuple):
    depth: int
    title: str
    anchor: str


def parsed(html: str) -> Tag:
    return BeautifulSoup(html, "html.parser").select("*")[0]


def page_number(anchor: str) -> str:
    """A link whose text, the page of the `anchor`, is known only after a first printing."""
    return f'<a class="page-number" href="#{anchor}"></a>'


def with_folds_at_the_back(articles: Sequence[Article]) -> list[Article]:
    """What the site folds away goes to two appendices, and leaves its page number behind."""
    result = list(articles)
    for name, title, selector in [
        ("solutions", "Solutions to the exercises", "div.solution"),
        ("evidence", "Evidence", "details.ventcel-evidence"),
    ]:
        appendix = Article(
            name, BACK, parsed(f'<article class="appendix"><h1>{title}</h1></article>')
        )
        appendix.body["id"] = appendix.anchor
        for article in articles:
            for number, fold in enumerate(article.body.select(selector)):
                if number == 0:
                    appendix.body.append(parsed(f"<h2>{escape(article.title)}</h2>"))
                _move(fold, appendix.body, f"{article.anchor}-{name}-{number}")
        if appendix.body.h2:
            result.append(appendix)
    return result


def _move(fold: Tag, appendix: Tag, anchor: str) -> None:
    heading = fold.select("summary, .admonition-title")[0].extract()
    here = there = (heading.p or heading).decode_contents()
    exercise = fold.find_previous(class_="exercise") if fold.name == "div" else None
    if exercise:
        there = exercise.select(".admonition-title")[0].decode_contents()
    pointer = parsed(
        f'<p class="pointer" id="{anchor}-from">{here}, page {page_number(anchor)}</p>'
    )
    (exercise.append if exercise else fold.insert_before)(pointer)
    back = page_number(f"{anchor}-from")
    appendix.append(parsed(f'<h4 id="{anchor}">{there} <small>from page {back}</small></h4>'))
    appendix.extend(list(fold.extract().contents))


def with_references(article: Article, others: Sequence[Article]) -> Article:
    """The article, followed by the works that it cites, so that it stands alone."""
    cited = {str(link["href"]).removeprefix("#") for link in article.body.select("a[href]")}
    works = [work for other in others for work in other.body.select("div.citation")]
    listed = "".join(str(work) for work in works if work.get("id") in cited)
    body = parsed(str(article.body))
    if listed:
        body.append(parsed(f"<section><h2>References</h2>{listed}</section>"))
    return Article(article.page, "", body)


def front_matter(title: str, lines: Sequence[str], articles: Sequence[Article]) -> str:
    """The title page, with the first article's picture, and the contents."""
    picture = articles[0].body.img or ""
    credits = "".join(f"<p>{escape(line)}</p>" for line in lines)
    rows = (
        f'<p class="entry"><a href="#{anchor}">{escape(text)}</a>{page_number(anchor)}</p>'
        if depth
        else f"<h3>{escape(text)}</h3>"
        for depth, text, anchor in bookmarks(articles[1:])
        if depth < 2
    )
    return (
        f'<header class="title-page"><h1>{escape(title)}</h1>{picture}{credits}</header>'
        f'<nav id="contents"><h1>Contents</h1>{"".join(rows)}</nav>'
    )


def bookmarks(articles: Sequence[Article]) -> Iterator[Bookmark]:
    """Parts at depth 0, chapters at 1 and their sections at 2; each one less outside a part."""
    part = ""
    for article in articles:
        if article.part not in (part, ""):
            yield Bookmark(0, article.part, article.anchor)
        part = article.part
        yield Bookmark(bool(part), article.title, article.anchor)
        for section in article.body.select("section[id]:has(> h2)"):
            yield Bookmark(bool(part) + 1, words(section.select("h2")[0]), str(section["id"]))


def document(
    site: Path, title: str, front: str, articles: Sequence[Article], pages: Mapping[str, int]
) -> str:
    """The HTML to print. `pages` says where the last printing put each anchor."""
    heads, texts, part = [], [], ""
    for number, article in enumerate(articles):
        head = json.dumps(article.title, ensure_ascii=False).replace("<", r"\3c ")
        heads.append(f"@page p{number} {{ @bottom-left {{ content: {head}; }} }}")
        opening = f'<p class="part">{escape(article.part)}</p>' if article.part != part else ""
        texts.append(f'<div style="page: p{number}">{opening}{article.body}</div>')
        part = article.part
    # Chromium records the place of an anchor only if something links to it.
    links = "".join(f'<a href="#{mark.anchor}"></a>' for mark in bookmarks(articles))
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf").as_uri()
    style = (HERE / "print.css").read_text("utf-8").replace("FONTS", fonts)
    facts = json.dumps({"title": title, "pages": pages}).replace("<", r"\u003c")
    static = (site / "_static").resolve().as_uri()
    return f"""<!doctype html><html lang="en-GB" data-theme="light"><meta charset="utf-8">
<link rel="stylesheet" href="{static}/pygments.css"><style>{style}{"".join(heads)}</style>
<script>const book = {facts};{(HERE / "print.js").read_text("utf-8")}</script>
<body>{front}{"".join(texts)}<div hidden><a href="#contents"></a>{links}</div>
<script src="{static}/mathjax/tex-chtml-full.js"></script></body></html>"""
