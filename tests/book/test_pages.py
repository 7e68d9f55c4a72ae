"""Every page of a built site, opened from disk in headless Chromium.

VENTCEL_SITE names the site's folder; `make test` builds the quick book and sets it.
"""

import os
import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

SITE = Path(os.getenv("VENTCEL_SITE", "")).resolve()
FILES = sorted(SITE.glob("[!_]*/**/*.html")) if os.getenv("VENTCEL_SITE") else []
PAGES = [path.relative_to(SITE).as_posix() for path in FILES]
PHONE, DESK = {"width": 360, "height": 740}, {"width": 1280, "height": 900}

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not os.getenv("VENTCEL_SITE"), reason="VENTCEL_SITE names no built site"),
]

RAW_MARKUP = re.compile(r"\\[A-Za-z]{2,}|\\[(\[]|\$[^$\n]+\$|\$\$|\{(eq|numref|cite|ref|doc)\b")
PLUMBING = re.compile(
    r"<Figure size|<[\w.]+ (object )?at 0x|<Axes|np\.(float|int)\d+\(|\w+Warning:|Traceback \("
    r"|\d+%\||\d+/\d+ cases \||\b[HV]Box\("
)
PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, script, style, mjx-container").forEach(e => e.remove());
    return article.textContent;
}"""


@pytest.fixture
def visit(chromium):
    """Open a page. At the end of the test it must have logged no error and fetched nothing."""
    faults = []
    context = chromium.new_context(viewport=DESK, offline=True)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("console", lambda note: note.type == "error" and faults.append(note.text))
    page.on("requestfailed", lambda request: faults.append(f"failed: {request.url}"))
    local = (SITE.as_uri(), "data:", "blob:")
    page.on("request", lambda r: r.url.startswith(local) or faults.append(f"outside: {r.url}"))

    def visit(name):
        page.goto(f"{SITE.as_uri()}/{name}")
        page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
        return page

    yield visit
    page.wait_for_timeout(50)
    context.close()
    assert not faults


def pages_with(marker):
    found = [name for name in PAGES if f'class="{marker}' in (SITE / name).read_text("utf-8")]
    assert found, f"no page has a {marker}"
    return found


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]*)"', path.read_text("utf-8")))


def is_broken(address):
    url = urlsplit(address)
    if url.scheme != "file":
        return False
    path = Path(url2pathname(url.path))
    if not (path.is_file() and path.is_relative_to(SITE)):
        return True
    return bool(url.fragment) and unquote(url.fragment) not in anchors(path)


def each(page, selector, expression):
    return page.eval_on_selector_all(selector, f"all => all.map(e => {expression})")


@pytest.mark.parametrize("name", PAGES)
def test_page(visit, name):
    page = visit(name)
    assert not [link for link in each(page, "a[href]", "e.href") if is_broken(link)]
    assert not [source for source in each(page, "img", "e.src") if is_broken(source)]
    assert not each(page, "article img:not([alt]), article img[alt='']", "e.src")
    assert not [s for s, alt in each(page, "article img", "[e.src, e.alt]") if "_images/" in alt]
    page.evaluate("Promise.all([...document.querySelectorAll('article img')].map(i => i.decode()))")

    assert not each(page, "mjx-merror", "e.dataset.mjxError")
    assert not each(page, "article .math:not(:has(mjx-container))", "e.textContent")
    assert not [match[0] for match in RAW_MARKUP.finditer(page.evaluate(PROSE))]
    outputs = "\n".join(each(page, ".cell_output", "e.innerText"))
    assert not [match[0] for match in PLUMBING.finditer(outputs)]
    if name.startswith("notebooks/"):
        (download,) = each(page, "a.btn-download-source-button", "e.href")
        assert download.endswith(name.replace(".html", ".ipynb"))
        assert not each(page, ".tag_colab, .tag_injected-parameters", "e.textContent")
    solutions = each(page, "div.exercise", "e.nextElementSibling.className")
    assert all({"solution", "toggle-hidden"} <= set(classes.split()) for classes in solutions)
    assert len(solutions) == page.locator("div.solution").count()

    page.set_viewport_size(PHONE)
    each(page, "article details", "e.open = true")
    each(page, "article .solution", "e.classList.remove('toggle-hidden')")
    page.wait_for_timeout(300)  # the side bars slide away
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_the_site_opens_on_the_front_page(chromium):
    page = chromium.new_page()
    page.goto((SITE / "index.html").as_uri())
    page.wait_for_url("**/book/index.html")
    assert "Ventcel" in page.inner_text("article h1")


def test_a_solution_and_a_fold_of_evidence_open(visit):
    page = visit(pages_with("solution")[0])
    solution = page.locator("div.solution").first
    closed = solution.bounding_box()["height"]
    solution.locator(".admonition-title").click()
    page.wait_for_function(f"document.querySelector('div.solution').offsetHeight > {closed} + 20")

    fold = visit(pages_with("ventcel-evidence")[0]).locator(".ventcel-evidence").first
    assert not fold.locator("> :not(summary)").first.is_visible()
    fold.locator("> summary").click()
    assert fold.locator("> :not(summary)").first.is_visible()


def test_the_glossary_links_its_terms(visit):
    page = visit("book/glossary.html")
    page.locator("dd a[href='#term-geometric-part']").first.click()
    assert page.locator("dt:target").inner_text().startswith("geometric part")


def test_search_finds_lift(visit):
    page = visit("search.html?q=lift")
    page.wait_for_selector("ul.search a[href*='notebooks/lifts.html']")


def test_the_menu_opens_on_a_phone(visit):
    page = visit("book/index.html")
    page.set_viewport_size(PHONE)
    page.locator("button.primary-toggle:visible").click()
    page.locator(".bd-sidebar-primary a[href$='colophon.html']").click(timeout=5000)
    page.wait_for_url("**/colophon.html")


def test_the_theme_switches_to_dark(visit):
    page = visit("book/index.html")
    red = "parseInt(getComputedStyle(document.body).backgroundColor.slice(4))"
    assert page.evaluate(red) > 200
    page.locator(".theme-switch-button:visible").click()
    page.wait_for_function(f"{red} < 50")


def test_every_3d_view_draws_and_turns(visit):
    colours = """canvas => {
        const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return new Set(new Uint32Array(data.buffer)).size;
    }"""
    for name in pages_with("ventcel-scene"):
        page = visit(name)
        each(page, "article details", "e.open = true")
        for scene in page.locator(".ventcel-scene:has(canvas[tabindex])").all():
            scene.evaluate("e => e.scrollIntoView({block: 'center', behavior: 'instant'})")
            element = scene.element_handle()
            page.wait_for_function("e => e.dataset.drawn", arg=element)
            assert scene.locator("canvas").evaluate(colours) > 20
            before, box = scene.get_attribute("data-drawn"), scene.locator("canvas").bounding_box()
            x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + 60, y + 20)
            page.mouse.up()
            page.wait_for_function("([e, old]) => e.dataset.drawn != old", arg=[element, before])


def test_every_animation_follows_its_slider_and_plays(visit):
    names = [name for name in PAGES if "<ventcel-animation" in (SITE / name).read_text("utf-8")]
    assert names, "no page has an animation"
    for name in names:
        page = visit(name)
        assert page.locator("ventcel-animation").count()
        for player in page.locator("ventcel-animation").all():
            slider, element = player.get_by_role("slider"), player.element_handle()
            last = int(slider.get_attribute("max"))

            def picture(frame, player=player, element=element, page=page):
                page.wait_for_function("([e, n]) => e.dataset.frame == n", arg=[element, frame])
                return player.locator("canvas").evaluate("canvas => canvas.toDataURL()")

            slider.press("Home")
            first = picture(0)
            slider.press("End")
            assert picture(last) != first
            slider.press("Home")
            assert picture(0) == first
            player.get_by_role("button", name="Play").click()
            page.wait_for_function("e => e.dataset.frame > 1", arg=element)


def test_the_explorer_responds(visit):
    for name in pages_with("ventcel-explorer"):
        explorer = visit(name).locator(".ventcel-explorer").first
        explorer.scroll_into_view_if_needed()
        seen = set()
        for index in (0, 1):
            explorer.locator("select[name=k]").select_option(index=index)
            seen.add(tuple(explorer.locator(".ventcel-rates").all_inner_texts()))
        assert len(seen) == 2 and all(seen)
