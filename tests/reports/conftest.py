import os
import shutil
from functools import partial

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

from qnumdist import save_report


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "window-size=1200,900"]
    flags += ["disable-background-networking", "disable-component-update", "disable-sync"]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND", f"user-data-dir={tmp_path_factory.mktemp('profile')}"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def opened(browser):
    """Makes a folder's report, and opens it."""
    return partial(Page, browser)


class Page:
    def __init__(self, browser, folder, **options):
        self.browser = browser
        browser.get(save_report(folder, **options).resolve().as_uri())

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        found = self.browser.find_elements(By.CSS_SELECTOR, selector)
        return [each.get_attribute("textContent") for each in found]

    def chart(self, section, expression):
        chart = self.find(f"#{section} .chart")
        return self.browser.execute_script(f"const chart = arguments[0]; return {expression}", chart)

    def choose(self, section, menu, words):
        Select(self.find(f"#{section} select[name='{menu}']")).select_by_visible_text(words)

    def hover(self, section, x, y):
        """Move the mouse to a point in the chart's own units, and return the label that appears."""
        self.chart(section, "chart.scrollIntoView({block: 'center'})")
        offsets = f"[x.c2p({x}) - x._length / 2, y.c2p({y}) - y._length / 2]"
        place = self.chart(section, f"(({{xaxis: x, yaxis: y}}) => {offsets})(chart._fullLayout)")
        area = self.find(f"#{section} .nsewdrag")
        webdriver.ActionChains(self.browser).move_to_element_with_offset(area, *map(round, place)).perform()
        return self.until(lambda: self.texts(f"#{section} .hovertext"))[0]

    def until(self, condition):
        return WebDriverWait(self.browser, 20, 0.05).until(lambda _: condition())

    def assert_quiet(self):
        """No error, and nothing fetched or refused."""
        assert [
            line["message"] for line in self.browser.get_log("browser") if line["level"] == "SEVERE"
        ] == []
        assert self.browser.execute_script("return performance.getEntriesByType('resource').length") == 0
