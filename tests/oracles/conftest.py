import pytest

import oracles
from oracles.files import body


@pytest.fixture(params=["small", "large"])
def load(request, tmp_path, monkeypatch):
    """Reads text or bytes as a file, once with each parser."""
    if request.param == "large":
        monkeypatch.setattr(body, "LARGE", 0)

    def load(content, **choices):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return oracles.load(path, **choices)

    return load
