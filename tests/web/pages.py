"""What the browser tests do again and again."""

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)><b>&amp;%{y}</script>"


def card(page, name):
    return page.get_by_role("region", name=name, exact=True)


def wait_for_plots(page):
    expect(page.locator(".plot").first).to_be_attached()
    expect(page.locator(".plot:visible:not(:has(.main-svg))")).to_have_count(0)


def traces(region):
    """The values that a card's plot draws, by name."""
    return region.locator(".surface").evaluate("plot => Object.fromEntries(plot.data.map(t => [t.name, [...t.y]]))")


def shown(value, digits=2):
    return f"{value:,.{digits}f}".replace("-", "−")


def sign_in(page, site, key, path=""):
    page.goto(f"{site.url}/{path.replace('/v1', '#')}")
    page.get_by_label("Key").fill(key)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
