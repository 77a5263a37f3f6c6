"""The site builds without a warning, and works in a real browser with no network."""

import os
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import nested_risk as nr

ROOT = Path(__file__).resolve().parents[1]
PHONE = {"width": 375, "height": 700}
INSPECT = """async () => {
    await window.MathJax?.startup?.promise;
    const all = selector => [...document.querySelectorAll(selector)];
    const formulas = all('article .math');
    const failed = 'mjx-merror, mjx-mtext[style*="color: red"]';
    const prose = document.querySelector('article').cloneNode(true);
    prose.querySelectorAll('.math, pre, code, .cell').forEach(node => node.remove());
    // The theme clips the page, so what is too wide shows only in the boxes around the article.
    const boxes = all('article, :has(article)');
    const rightEdge = box => box.getBoundingClientRect().left + box.scrollWidth;
    return {
        formulas: formulas.length,
        faults: [
            ...formulas.filter(f => !f.querySelector('mjx-container') || f.querySelector(failed))
                .map(f => `maths not rendered: ${f.textContent.slice(0, 80)}`),
            ...(prose.textContent.match(/\\$\\$.{0,60}|\\\\(frac|sum|begin|sigma).{0,60}/g) ?? [])
                .map(text => `TeX outside maths: ${text}`),
            ...all('img').filter(i => !i.naturalWidth).map(i => `no image: ${i.src}`),
        ],
        overflow: Math.round(Math.max(...boxes.map(rightEdge))) - innerWidth,
    };
}"""


class Page(HTMLParser):
    """The anchors of a page, and the addresses that it links to or loads."""

    def __init__(self, path):
        super().__init__()
        self.ids, self.addresses = set(), set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        for name, value in attrs:
            if name == "id":
                self.ids.add(value)
            elif name in ("href", "src") and value:
                self.addresses.add(value)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site").resolve()
    options = ["-W", "-q", "-c", "docs", "-d", folder / "doctrees", "nbs", folder / "html"]
    command = [sys.executable, "-m", "sphinx", *options]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    return folder / "html"


@pytest.fixture(scope="module")
def pages(site):
    return {
        path: Page(path) for path in sorted(site.rglob("*.html")) if "_static" not in path.parts
    }


@pytest.fixture
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        assert not os.environ.get("CI"), "CI must install chromium"
        pytest.skip("there is no chromium on PATH; install it to check the site in a browser")
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic", offline]
        )
        yield launched
        launched.close()


def test_every_notebook_is_in_the_sidebar_without_its_directives(site, pages):
    notebooks = [p for p in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts]
    for notebook in notebooks:
        name = notebook.relative_to(ROOT / "nbs").with_suffix(".html").as_posix()
        assert name == "index.html" or name in pages[site / "index.html"].addresses
        html = (site / name).read_text(encoding="utf-8")
        assert re.findall(r'<span class="c1">#\|.*', html) == [], name


def test_the_reference_has_every_public_name(site, pages):
    public = {
        f"{module.__name__}.{name}"
        for module in (nr, nr.methods, nr.examples)
        for name in module.__all__
        if callable(getattr(module, name))
    }
    assert "nested_risk.value_at_risk" in public
    assert public - pages[site / "reference/api.html"].ids == set()


def test_no_link_is_broken(site, pages):
    broken = []
    for path, page in pages.items():
        for link in page.addresses:
            parts = urlsplit(link)
            if parts.scheme or parts.netloc:
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            anchor = unquote(parts.fragment)
            if not target.exists() or (anchor and anchor not in pages[target].ids):
                broken.append(f"{path.relative_to(site)}: {link}")
    assert not broken, "\n".join(broken)


def test_the_site_works_on_a_phone_with_no_network(site, pages, address, browser):
    faults, formulas = [], 0
    tab = browser.new_page(viewport=PHONE)
    tab.on("request", lambda r: r.url.startswith(address) or faults.append(f"outside: {r.url}"))
    tab.on("response", lambda r: r.status < 400 or "favicon" in r.url or faults.append(r.url))
    tab.on("pageerror", lambda error: faults.append(f"{tab.url}: {error}"))
    for name in (path.relative_to(site).as_posix() for path in pages):
        tab.goto(address + name)
        seen = tab.evaluate(INSPECT)
        formulas += seen["formulas"]
        faults += [f"{name}: {fault}" for fault in seen["faults"]]
        if seen["overflow"] > 0:
            faults.append(f"{name}: {seen['overflow']} pixels wider than a phone")
    tab.goto(address + "search.html?q=OCC+symbol")
    tab.locator("#search-results a[href*='guides/files.html']").first.click()
    tab.wait_for_url("**/guides/files.html*")
    assert not faults, "\n".join(faults)
    assert formulas > 0
