"""Make viewer.png for the README: teleportation, just after the CNOT that sends. It needs Chromium on the PATH."""

import io
import os
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import msiam

HERE = Path(__file__).resolve().parent
PROGRAM = "examples/teleport.pcf"
# Four gates on, select the token that waits.
KEYS = ["n", "n", "n", "n", "t"]


def screenshot(html: str, chromium: str) -> bytes:
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    arguments = ["--disable-background-networking", "--disable-lcd-text"] + ["--no-sandbox"] * is_root
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=arguments)
        tab = browser.new_page(
            viewport={"width": 1200, "height": 800},
            device_scale_factor=1.5,
            color_scheme="light",
            reduced_motion="reduce",
            offline=True,
        )
        tab.set_content(html)
        for key in KEYS:
            tab.keyboard.press(key)
        return tab.screenshot()


def main() -> None:
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        sys.exit("error: there is no Chromium on the PATH")
    page = msiam.view(msiam.load(HERE.parent.parent / PROGRAM), title=PROGRAM)
    picture = Image.open(io.BytesIO(screenshot(page.html, chromium))).convert("RGB")
    # A palette makes the file much smaller.
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(HERE / "viewer.png", optimize=True)


if __name__ == "__main__":
    main()
