"""Signing in, searching, and links."""

import pytest
from playwright.sync_api import expect

from tests.processes import Deployment
from tests.serving import SMALL
from tests.web.pages import figure, press

pytestmark = pytest.mark.slow


def test_from_a_key_to_a_link_that_needs_none(visit, tmp_path):
    with Deployment(tmp_path) as deployment:
        key = deployment.run("keys", "create", "--name", "Ana", "--team", "Wards").stdout.strip()
        server = deployment.serve()
        page = visit(server, "library")
        for typed in ("wrong", key):
            page.get_by_label("API key").fill(typed)
            page.keyboard.press("Enter")
            expect(page.get_by_text("Ana, Wards" if typed == key else "not known")).to_be_visible()
        expect(page.get_by_text("No jobs yet")).to_be_visible()

        server.http.headers["Authorization"] = f"Bearer {key}"
        for name in ("Monday rota", "Spare parts"):
            server.results(server.post(SMALL | {"name": name}))
        page.get_by_label("Search").fill("nothing")
        expect(page.get_by_text("No jobs match")).to_be_visible()
        page.get_by_label("Search").fill("rota")
        expect(page.get_by_role("row")).to_have_count(2)
        page.get_by_role("link", name="Monday rota").click()
        press(page, "Edit notes")
        page.get_by_label("Notes").fill("Agreed in March")
        press(page, "Save")
        expect(page.locator(".notes")).to_have_text("Agreed in March")
        press(page, "Share")
        press(page, "Make a link")
        link = page.get_by_label("Copy it now").input_value().partition("#/")[2]

        visitor = visit(server, link)
        expect(figure(visitor, "Mean wait")).to_have_text(figure(page, "Mean wait").text_content())
        expect(visitor.get_by_role("button", name="Edit notes")).to_have_count(0)
        visitor.get_by_role("link", name="Watch a run").click()
        expect(visitor.get_by_text("event 1 of")).to_be_visible()

        press(page, "Revoke")
        expect(page.get_by_role("button", name="Revoke")).to_have_count(0)
        late = visit(server, link)
        expect(late.get_by_role("alert")).to_contain_text("may have been revoked")
        assert "404" in late.complaints.pop()
        press(page, "Sign out")
        expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
