import html
import json
import re
import shutil
import subprocess

import pytest

pytestmark = pytest.mark.report

# A frame gives the page a phone's width, which a headless window will not take.
FRAME = """<iframe src="{page}" width="{width}" height="{height}" style="border: 0"></iframe><pre></pre>
<script>
onload = () => {{
  const view = frames[0], page = view.document, all = selector => [...page.querySelectorAll(selector)];
  const boxes = all("img").map(image => image.getBoundingClientRect());
  const table = page.querySelector("header table").getBoundingClientRect();
  document.querySelector("pre").textContent = JSON.stringify({{
    heading: page.querySelector("h1").innerText,
    scripts: page.scripts.length,
    tables: all("header table").length,
    corner: [table.right, table.bottom],
    width: page.documentElement.scrollWidth,
    images: all("img").map(image => image.naturalWidth),
    overlaps: boxes.filter(a => boxes.some(b => a !== b &&
      a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1)).length,
    requests: view.performance.getEntriesByType("resource").map(entry => entry.name),
    links: all("[src], [href]").map(one => (one.src || one.href).slice(0, 5)),
  }});
}};
</script>"""


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (390, 844)])
def test_the_page_in_chromium(osse, tmp_path, width, height):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    frame = tmp_path / "frame.html"
    frame.write_text(FRAME.format(page=(osse / "report.html").as_uri(), width=width, height=height))
    options = [
        *("--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files"),
        *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    dump = subprocess.run(
        [browser, *options, "--dump-dom", frame.as_uri()],
        capture_output=True,
        text=True,
        timeout=300,
        check=True,
    )
    seen = json.loads(html.unescape(re.search("<pre>(.+?)</pre>", dump.stdout)[1]))
    assert seen["heading"] == "<script>document.title='run'</script>" and seen["scripts"] == 0
    assert seen["tables"] == 1 and seen["corner"][0] <= width and seen["corner"][1] <= height
    assert seen["width"] <= width and seen["overlaps"] == 0
    assert len(seen["images"]) > 15 and min(seen["images"]) > 0
    assert seen["requests"] == [] and set(seen["links"]) == {"data:"}
