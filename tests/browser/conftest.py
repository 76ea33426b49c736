import pytest

from tools.browser import DESKTOP, PHONE, chromium

LOCAL = ("file:", "data:", "blob:", "http://127.0.0.1:")


@pytest.fixture(scope="session")
def browser():
    with chromium() as running:
        yield running


def watched_page(browser, **options):
    """Yield a page, then fail if it asked for anything from another machine."""
    page = browser.new_page(**options)
    page.set_default_timeout(60_000)
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert [url for url in requests if not url.startswith(LOCAL)] == []


@pytest.fixture
def desktop(browser):
    yield from watched_page(browser, viewport=DESKTOP)


@pytest.fixture
def phone(browser):
    yield from watched_page(browser, viewport=PHONE, has_touch=True, color_scheme="dark")
