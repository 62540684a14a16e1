"""From a result to another run: its curl command, and "Change and run again"."""

import pytest
from playwright.sync_api import expect

from tests.serving import SMALL
from tests.web.pages import press, reproduced, result_of

pytestmark = pytest.mark.slow


def change(page):
    page.get_by_role("link", name="Change and run again").click()
    expect(page.get_by_role("heading", name="Build a model")).to_be_visible()


@pytest.mark.parametrize(
    "varied",
    [
        {"scenarios": {"today": {}, "2": {"model.servers": 2}}, "compare": {"metric": "wait"}},
        {
            "grid": {"model.arrivals.rate": [0.5, 1.0]},
            "compare": {"metric": "wait", "baseline": "model.arrivals.rate=1.0"},
        },
    ],
)
def test_an_experiment_keeps_its_baseline(server, visit, varied):
    def differences(path):
        return list(server.results(path)["comparisons"][0]["differences"].values())

    home = server.http.post("/v1/experiments", json={"base": SMALL} | varied).headers["Location"]
    first, page = differences(home), visit(server, home)
    assert differences(f"/v1/experiments/{reproduced(page)}") == first
    change(page)
    press(page, "Run")
    assert differences(result_of(page, server)["links"]["self"]) == first


def test_what_followed_from_a_field_follows_its_change(server, visit):
    page = visit(server, "build?kind=repair_shop")
    press(page, "Run")
    server.http.patch(result_of(page, server)["links"]["self"], json={"name": "Renamed"})
    change(page)
    page.get_by_label("Running").fill("6")
    page.get_by_label("Length of a run").fill("5000000")
    press(page, "Run")
    spec = result_of(page, server)["spec"]
    assert (spec["name"], spec["series"], spec["model"]["machines"]["line"]["required"]) == (
        "Renamed",
        {"step": 50_000},
        6,
    )


def test_a_name_that_looks_like_a_number_keeps_its_spelling(server, visit):
    page = visit(server, "build?as=yaml")
    model = "{kind: queue, population: 10, arrivals: {rate: 0.1}, service: 0.50}"
    page.get_by_label("The model in YAML").fill(f"name: 007\nmodel: {model}\nstop: {{time: 10}}")
    press(page, "Form")
    page.get_by_label("Arrivals per unit of time, for each of the 10 while away").fill("0.2")
    page.get_by_label("Value").fill("0.7")
    press(page, "Run")
    spec = result_of(page, server)["spec"]
    assert (spec["name"], spec["model"]["arrivals"]["rate"], spec["model"]["service"]) == ("007", 0.2, 0.7)


def test_editing_the_notes_leaves_a_tag_with_a_comma_whole(server, visit):
    job = server.post(SMALL | {"tags": ["Leeds, north", "draft"]})
    page = visit(server, job)
    press(page, "Edit notes")
    page.get_by_label("Notes").fill("Checked")
    press(page, "Save")
    expect(page.locator(".notes")).to_have_text("Checked")
    assert server.now(job)["tags"] == ["Leeds, north", "draft"]
