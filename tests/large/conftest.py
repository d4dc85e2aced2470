"""These tests need Qualtran and Qrisp, which `make test-large` installs apart from the rest."""

from importlib.util import find_spec

collect_ignore_glob = [] if find_spec("qualtran") and find_spec("qrisp") else ["*.py"]
