"""Lets tests run what a page of the manual shows."""

import re

from programs import TOP


def fenced_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (TOP / "docs" / page).read_text(), re.M | re.S)
