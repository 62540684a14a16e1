"""Finding things on the page as a reader does, by their words."""

import subprocess

from playwright.sync_api import expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def result_of(page, server, status="succeeded"):
    """The API's document for the job or the experiment that the page comes to show."""
    expect(page.get_by_role("status").first).to_have_text(status)
    return server.now("/v1/" + page.url.partition("#/")[2].partition("?")[0])


def reproduced(page):
    """Run the page's curl command, and return the id of what it made."""
    command = page.get_by_label("The curl command").inner_text()
    return subprocess.check_output(["bash", "-c", command], env={"PATH": "/usr/bin:/bin"})[7:39].decode()


def figure(page, title):
    return page.locator(".figure").filter(has=page.get_by_role("heading", name=title, exact=True))


def chart(page, name):
    """The data and the bars' places, from the chart library itself."""
    script = """async (canvas) => {
      const { Chart } = await import("./web/vendor/libraries.js");
      while (!Chart.getChart(canvas)) await new Promise(requestAnimationFrame);
      const chart = Chart.getChart(canvas);
      const last = chart.getDatasetMeta(chart.data.datasets.length - 1);
      return { data: chart.data.datasets.map((one) => one.data), places: last.data.map(({ x, y }) => ({ x, y })) };
    }"""
    return page.get_by_role("img", name=name).evaluate(script)
