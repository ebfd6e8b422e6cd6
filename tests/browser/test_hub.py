import json

import pytest
from playwright.sync_api import expect

from harness.browser import Tab, wait_for
from harness.environments import OLDEST
from harness.hub import STUDENTS, Hub, install_hub

pytestmark = [pytest.mark.browser, pytest.mark.extended]


@pytest.mark.parametrize("options", [[], OLDEST], ids=["newest", "oldest"])
def test_two_students_each_have_their_own_run_and_tutorials(browser, tmp_path, options):
    programs = install_hub(tmp_path / "environment", *options)
    administrators = {"ServerApp": {"tornado_settings": {"headers": {"X-Frame-Options": "DENY"}}}}
    settings = programs.parent / "etc" / "jupyter" / "jupyter_server_config.json"
    settings.write_text(json.dumps(administrators))

    with Hub(programs, tmp_path) as hub:
        first, second = tabs = [Tab(browser), Tab(browser)]
        for tab, student in zip(tabs, STUDENTS, strict=True):
            hub.log_in(tab, student)
            assert len(hub.kernels(student)) == 1
        first.type("Drive P", 0.1)
        expect(first.status).to_contain_text("threshold", ignore_case=True)
        second.wait_for_frames(10)
        expect(second.control("Drive P")).to_have_value("2.5")
        assert max(second.column("signal profile data", "y")) > 0.1

        for tab, student in zip(tabs, STUDENTS, strict=True):
            tab.press("Tutorials")
            address = tab.page.locator(".pdsc-lessons a:has(img)").first.get_attribute("href")
            assert f"/user/{student}/" in address
            assert tab.page.goto(address).headers["x-frame-options"] == "DENY"
            tab.wait_for_frames(1, "")
        assert first.faults == second.faults == []

        assert second.page.goto(first.page.url).status in (403, 404)
        for tab in tabs:
            tab.close()
        wait_for(lambda: not hub.kernels(), "the kernels to go")
