import pytest


@pytest.fixture
def log(tmp_path):
    def log(rows, before="", after="\n", encoding="utf-8", newline="\n"):
        text = (before + "\n".join(rows) + after).replace("\n", newline)
        (tmp_path / "log.txt").write_bytes(text.encode(encoding))
        return tmp_path / "log.txt"

    return log
