"""The page in a real browser: Chromium or Chrome on the PATH."""

import html
import json
import os
import re
import shutil
import subprocess
from datetime import UTC, datetime

import pytest

import certlb
from tests.auditor.samples import copied

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server"
)
NO_NETWORK = "--host-resolver-rules=MAP * ~NOTFOUND"
MEASURE = """
const page = this.contentDocument, all = [...page.body.querySelectorAll('*')];
document.body.textContent = JSON.stringify({
  width: page.documentElement.scrollWidth,
  smallest: Math.min(...all.map(each => parseFloat(getComputedStyle(each).fontSize))),
  narrowest: Math.min(...[...page.querySelectorAll('.claims td')].map(cell => cell.offsetWidth)),
  text: page.body.innerText,
});
"""


def measured(page, width, folder):
    """In a frame, since a browser's window cannot be as narrow as a phone."""
    frame = f'<iframe width={width} srcdoc="{html.escape(page)}" onload="{MEASURE}"></iframe>'
    (folder / "frame.html").write_text(f"<!DOCTYPE html><meta charset=utf-8>{frame}", encoding="utf-8")
    command = [BROWSER, *FLAGS.split(), NO_NETWORK, f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # or it does not start
    command += ["--dump-dom", (folder / "frame.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.S)[1]))


@pytest.mark.skipif(BROWSER is None, reason="no Chromium on the PATH")
def test_the_page_can_be_read_on_a_phone(tmp_path):
    name = copied("qap6.dat", tmp_path).rename(tmp_path / f"{'long' * 20}.dat").name
    rows = [f"{name},128,{'source' * 30}", f"{name},{'9' * 80},", "absent.dat,1,"]
    (tmp_path / "t.csv").write_text("\n".join(["file,value,source", *rows]))
    before = datetime.now(UTC)
    report = certlb.audit(tmp_path / "t.csv", output=tmp_path / "out", jobs=1).report
    days = {f"{moment:%Y-%m-%d}" for moment in (before, datetime.now(UTC))}
    seen = measured(report.read_text(encoding="utf-8"), 375, tmp_path)
    assert seen["width"] <= 375 and seen["narrowest"] >= 300 and seen["smallest"] >= 11.5
    assert any(f"certlb {certlb.__version__} on {day}" in seen["text"] for day in days)
