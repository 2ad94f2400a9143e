import re

SITE = "http://127.0.0.1"


def test_the_page_and_all_that_it_loads_are_served(api):
    page = api.get(f"{SITE}/")
    assert "default-src 'none'" in page.headers["content-security-policy"]
    named = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert "panel/main.js" in named
    for name in named:
        assert api.get(f"{SITE}/{name}").status_code == 200
    assert api.get(f"{SITE}/panel/main.js").headers["content-type"].startswith("text/javascript")


def test_nothing_else_is_served(api):
    for name in ("..%2F__init__.py", "..%2Fpackage.json", "lib", ""):
        assert api.get(f"{SITE}/panel/{name}").status_code == 404
