"""Scenes and the explorer, each on a page of its own in headless Chromium."""

import numpy as np
import pytest

from ventcel_core import Ball, Disk, InputError, Study
from ventcel_core.book.explorer import rate_explorer
from ventcel_core.fem.maps import mesh_map
from ventcel_core.report.scenes import scene
from ventcel_core.study.run import Run

HOSTILE = "</script><b>$x"
PIXELS = """canvas => {
    const {width, height} = canvas;
    const {data} = canvas.getContext("2d").getImageData(0, 0, width, height);
    const middle = 4 * (width * (height >> 1) + (width >> 1));
    const covered = data.filter((value, i) => i % 4 == 3 && value).length;
    return {area: covered / (0.49 * height) ** 2, redness: data[middle] - data[middle + 2]};
}"""


@pytest.fixture
def visit(chromium, tmp_path):
    faults, pages = [], []

    def visit(view, **options):
        view.save(tmp_path / "view.html")
        page = chromium.new_page(viewport={"width": 360, "height": 380}, **options)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.goto((tmp_path / "view.html").as_uri())
        pages.append(page)
        return page

    yield visit
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture(scope="module")
def sphere():
    """The coordinate x on a coarse cubic sphere, seen from the side where it is positive."""
    mesh = Ball().mesh(0.7, surface=True).curved(3)
    return scene(
        mesh,
        lambda bary: mesh_map(mesh).points(bary)[..., 0],
        view=(0, 0),
        cmap="signed",
        edges=False,
        label=HOSTILE,
    )


def drawn(page, camera):
    page.wait_for_selector(f'.ventcel-scene[data-drawn="{camera}"]')
    return page.locator("canvas").evaluate(PIXELS)


@pytest.mark.browser
def test_a_scene_is_drawn_curved_and_turns(visit, sphere):
    page = visit(sphere)
    front = drawn(page, "0 0 1")
    assert front["area"] == pytest.approx(np.pi, rel=0.02) and front["redness"] > 50
    assert page.get_by_text(HOSTILE).is_visible() and not page.locator("img").is_visible()

    for _ in range(18):
        page.locator("canvas").press("ArrowLeft")
    assert drawn(page, "180 0 1")["redness"] < -50
    page.get_by_role("button", name="Reset").click()
    assert drawn(page, "0 0 1") == front

    page.mouse.move(94, 150)
    page.mouse.down()
    page.mouse.move(266, 150)  # half the canvas
    page.mouse.up()
    drawn(page, "-100 0 1")


@pytest.mark.browser
def test_a_scene_turns_by_touch_and_lets_the_page_scroll(visit, sphere):
    page = visit(sphere, has_touch=True)
    page.evaluate("document.body.style.height = '3000px'")
    drawn(page, "0 0 1")
    session = page.context.new_cdp_session(page)

    def swipe(points):
        for i, (x, y) in enumerate(points):
            kind = "touchMove" if i else "touchStart"
            session.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]}
            )
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe([(94 + 43 * i, 150) for i in range(5)])
    drawn(page, "-100 0 1")
    page.mouse.move(180, 150)
    page.mouse.wheel(0, 30)
    page.wait_for_function("scrollY == 30")
    swipe([(180, 200 - 30 * i) for i in range(5)])
    page.wait_for_function("scrollY > 60")


@pytest.mark.browser
def test_without_scripts_the_still_shows(visit, sphere):
    assert visit(sphere, java_script_enabled=False).locator("img").is_visible()


@pytest.mark.browser
def test_the_explorer_follows_the_choice(visit):
    def study(degrees, loss):
        cases = [(k, h) for k in degrees for h in (0.2, 0.1, 0.05)]
        runs = [Run(3, k, h, 1, 1, {"l2_bulk": h ** (k + 1 - loss)}) for k, h in cases]
        return Study(runs, references={(3, 2, "l2_bulk"): {"predicted": 3}})

    studies = {
        ("disk", "lenoir", "paper"): study([1, 2], 0),
        (HOSTILE, "gmsh", "paper"): study([1], 0.5),
    }
    page = visit(rate_explorer(studies))
    rates = page.locator(".ventcel-rates")
    assert rates.all_inner_texts() == ["measured 3.00, predicted 3"]
    lines = page.locator(".ventcel-panels polyline").evaluate_all(
        "lines => lines.map(({points: [a, b]}) => (b.y - a.y) / (b.x - a.x))"
    )
    assert lines[0] == pytest.approx(lines[1], rel=1e-3)  # the guide runs parallel to the curve

    page.get_by_role("button").click()
    page.select_option("[name=domain]", HOSTILE)
    assert rates.all_inner_texts() == ["measured 1.50, no prediction", "kept: 3.00, predicted 3"]
    assert page.input_value("[name=placement]") == "gmsh"
    assert page.get_by_text("not computed").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_what_cannot_be_viewed_is_refused():
    with pytest.raises(InputError, match="3D"):
        scene(Disk().mesh(0.7))
    with pytest.raises(InputError, match="nothing"):
        rate_explorer({})
