"""A Sphinx extension that keeps wfmor's notice of compiling out of the chapters that it runs."""

import os


def setup(_app: object) -> dict[str, bool]:
    os.environ["WFMOR_QUIET"] = "1"
    return {"parallel_read_safe": True}
