import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay in one process, for what they cache. So do all the browser's, so that one browser runs."""
    for item in items:
        in_browser = item.path.parent.name == "browser"
        if in_browser:
            item.add_marker(pytest.mark.browser)
        item.add_marker(pytest.mark.xdist_group("browser" if in_browser else item.path.stem))
