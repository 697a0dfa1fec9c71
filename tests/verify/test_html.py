"""The HTML report, in a real browser."""

import os
import shutil
from base64 import b64decode

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from verify.checks.effort import EFFORTS
from verify.checks.run_context import RunContext
from verify.reports.html import page
from verify.reports.html.latex import as_latex
from verify.reports.report import Report

MARKUP = "<img src=x onerror=\"document.title='run'\"></script><b>$x_{1$ & co"
CLAIMS = f"""
results:
  - id: survival
    title: {MARKUP}
    notes:
      - {MARKUP}
    tags: [persistence]
    symbols: {{n: "integer [1, oo)"}}
    formula: binomial(2*n, n)/4**n
    errata: [{{where: "1.1", printed: 1/(n + 1), reason: It counts the orders alone.}}]
    asymptotics: [{{as: n -> oo, behaves: 1/sqrt(pi*n)}}]
    checks:
      - simulate: walk.survival
        jumps: ["mix((1, cauchy), (2, 3*laplace), (4, 5*uniform))", uniform]
        at: {{n: [1, 3, 9]}}
  - id: wrong
    symbols: {{x: real}}
    formula: x/4 + 0*({" + ".join(f"sin({j})" for j in range(1, 30))})
    checks: [{{equals: x*sin(pi/6)}}]
"""
QUIET = "--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"


@pytest.fixture(scope="module")
def report(pool, tmp_path_factory):
    (path := tmp_path_factory.mktemp("claims") / "claims.yaml").write_text(CLAIMS, encoding="utf-8")
    return Report.of_run(RunContext(pool, EFFORTS["quick"], 1), [path])


@pytest.fixture(scope="module")
def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("the HTML report was not tried in a browser: install chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Chromium refuses to start as root with its sandbox on.
    for flag in ("--headless", "--disable-dev-shm-usage", *QUIET, *["--no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture(scope="module")
def address(report, pool, tmp_path_factory):
    (path := tmp_path_factory.mktemp("page") / "report.html").write_text(page.as_html(report, pool), "utf-8")
    return path.as_uri()


@pytest.fixture
def browser(chromium, address):
    chromium.get(address)
    return chromium


def shown(browser, selector):
    return [found for found in browser.find_elements(By.CSS_SELECTOR, selector) if found.is_displayed()]


def test_the_page_is_whole_and_fetches_nothing(browser):
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    pictures = shown(browser, "#survival img")
    assert [picture.get_property("naturalWidth") > 0 for picture in pictures] == [True] * 3
    assert len(shown(browser, ".formula svg")) == 3
    text = browser.find_element(By.TAG_NAME, "body").text
    assert all(
        part in text for part in ("seed 1", "sympy", "sparre verify", "It counts the orders", "times 2")
    )


def test_a_users_text_stays_text(browser):
    assert browser.title.startswith("Sparre report")
    assert browser.find_element(By.ID, "survival").text.count(MARKUP) == 2


def test_search_and_filters(browser):
    def listed():
        sections = [section.get_attribute("id") for section in shown(browser, "section")]
        assert [row.get_attribute("data-section") for row in shown(browser, "tbody tr")] == sections
        return sections

    assert listed() == ["survival", "wrong"]
    for name, choice, left in ("state", "refuted", "wrong"), ("evidence", "simulated", "survival"):
        Select(browser.find_element(By.NAME, name)).select_by_visible_text(choice)
        assert listed() == [left]
        Select(browser.find_element(By.NAME, name)).select_by_index(0)
    browser.find_element(By.NAME, "words").send_keys("PERSIST")
    assert listed() == ["survival"]
    browser.find_element(By.NAME, "words").send_keys(" nothing")
    assert listed() == []
    browser.find_element(By.CSS_SELECTOR, ".errata a").click()
    assert listed() == ["survival", "wrong"]


@pytest.mark.parametrize(("media", "width"), [("screen", 360), ("print", 720)])
def test_nothing_runs_off_a_phone_or_a_sheet(browser, media, width):
    metrics = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
    try:
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        assert len(shown(browser, "form")) == (media == "screen")
        assert b64decode(browser.print_page()).startswith(b"%PDF")
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_a_page_that_would_be_too_large_drops_plots_and_says_so(report, pool, monkeypatch):
    monkeypatch.setattr(page, "MOST_BYTES", len(page.as_html(report, pool).encode()) - 1000)
    text = page.as_html(report, pool)
    assert len(text.encode()) <= page.MOST_BYTES
    assert "Pictures left out: 2" in text


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a - (b - c)", r"{a}-\left({b}-{c}\right)"),
        ("(-a)**2", r"{\left(-{a}\right)}^{2}"),
        ("a/(b*c)", r"\frac{{a}}{{b}{c}}"),
        ("Γ(μ)", r"{\Gamma\left({\mu}\right)}"),
    ],
)
def test_a_formula_is_set_as_it_was_typed(text, latex):
    assert as_latex(text, frozenset({"a", "b", "c", "mu"})).replace(" ", "").replace(r"\,", "") == latex
