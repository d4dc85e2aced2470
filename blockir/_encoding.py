"""The name under which version 1.0 pickled its encodings. It must stay importable for good."""

from blockir.api.encoding import _from_json

__all__ = ["_from_json"]
