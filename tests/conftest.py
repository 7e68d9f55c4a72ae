import os
import shutil

import pytest

from ventcel_core.book.pdf.printing import BROWSERS


@pytest.fixture(scope="module")
def chromium():
    """The system's Chromium, headless. Its absence skips a test, but fails it in CI."""
    found = map(shutil.which, BROWSERS)
    if not (program := next(filter(None, found), None)):
        (pytest.fail if os.getenv("CI") else pytest.skip)("Chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
