import pytest
from playwright.sync_api import sync_playwright

from tests.folders import NASTY
from tests.helpers import tool

pytestmark = pytest.mark.slow
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def open_page():
    """Opens a folder's page, and fails if that fetches anything, raises, or opens a dialog."""
    incidents = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET)

        def opened(folder, width=1280):
            permissions = ["clipboard-read", "clipboard-write"]
            page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, permissions=permissions)
            page.on("request", lambda request: request.is_navigation_request() or incidents.append(request.url))
            page.on("pageerror", lambda error: incidents.append(error))
            page.on("dialog", lambda dialog: (incidents.append(dialog.message), dialog.dismiss()))
            page.goto((folder / "report.html").as_uri())
            return page

        yield opened
        browser.close()
    assert incidents == []


def test_the_page_shows_sorts_and_copies(open_page, paper_folder):
    page = open_page(paper_folder)
    assert "On these 65 generated instances, “binary, uniform" in page.inner_text(".finding")
    assert "experiment=paper" in page.inner_text("pre")
    drawn = page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length")
    assert drawn == len(list(paper_folder.glob("figures/*.png"))) >= 17
    order = page.evaluate(
        "[...document.querySelectorAll('.finding, section, figure')].map(one => one.id || one.tagName)"
    )
    assert list(dict.fromkeys(order))[:6] == ["table3", "table4", "table_a1", "P", "FIGURE", "overview"]
    links = page.evaluate("[...document.querySelectorAll('figure a')].map(link => link.getAttribute('href'))")
    assert len(links) == page.locator("figure").count() and all((paper_folder / link).is_file() for link in links)
    for descending in (False, True):
        page.locator("#table3 th[scope=col]").nth(3).click()
        means = [float(text) for text in page.locator("#table3 td:nth-child(4)").all_inner_texts()]
        assert len(means) == 33 and means == sorted(means, reverse=descending)
    page.click("#table3 .copy")
    page.wait_for_selector("text=Copied")
    assert page.evaluate("navigator.clipboard.readText()") == (paper_folder / "tables" / "table3.tex").read_text()


def test_names_stay_text_and_the_page_fits_a_phone(open_page, nasty_folder):
    page = open_page(nasty_folder, width=375)
    assert set(page.locator("#results td:first-child").all_inner_texts()) == set(NASTY)
    assert page.input_value("#results textarea") == (nasty_folder / "tables" / "results.tex").read_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_results_can_be_filtered_by_each_setting(open_page, matrix_folder):
    page = open_page(matrix_folder)
    labels = page.locator("#results label")
    assert [text.split()[0] for text in labels.all_text_contents()] == [
        *("Set", "k", "Encoding", "Crossover", "Population", "Mutation", "Selection")
    ]
    labels.filter(has_text="Crossover").locator("select").select_option("uniform")
    labels.filter(has_text="Mutation").locator("select").select_option("0")
    shown = page.locator("#results tbody tr:visible")
    assert shown.count() == 24 and page.inner_text("#results output") == "24 of 216 rows"
    assert set(shown.locator("td:nth-child(4)").all_inner_texts()) == {"uniform"}
    labels.filter(has_text="Crossover").locator("select").select_option(index=0)
    assert shown.count() == 72
