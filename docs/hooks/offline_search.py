"""An MkDocs hook that makes the search work when the site is opened from local files.

At a file:// address, a page may load scripts, but it can neither fetch the search index nor start
a worker from a file. This hook therefore stores both in scripts. It replaces the theme's plugin
`offline`, which loads a script from the internet for the worker.
"""

import json
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig

WORKER_SCRIPT = "search/local_worker.js"

# The search is the theme's only worker.
START_FROM_TEXT = """
if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(new Blob([searchWorkerSource], { type: "text/javascript" })));
    }
  };
}
"""


def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [WORKER_SCRIPT]  # The theme loads these before its own script.


def on_post_build(config: MkDocsConfig) -> None:
    site = Path(config.site_dir)
    index = (site / "search/search_index.json").read_text(encoding="utf-8")
    (site / "search/search_index.js").write_text(f"var __index = {index}", encoding="utf-8")

    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    source = json.dumps(worker.read_text(encoding="utf-8"))
    script = f"const searchWorkerSource = {source};{START_FROM_TEXT}"
    (site / WORKER_SCRIPT).write_text(script, encoding="utf-8")
