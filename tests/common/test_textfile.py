import pytest

from murmurscope.common.textfile import read_text
from murmurscope.errors import ConfigError

TEXT = "name = 'coração 心音'\nsecond line\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_reads_what_editors_save(tmp_path, encoding, mark, line_end):
    (tmp_path / "file").write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert read_text(tmp_path / "file", ConfigError) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("one\r\ncoração".encode("cp1252"), "line 2: byte 0xE7 is not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "line 2: .* is not UTF-16"),
        (b"PK\x03\x04....", "workbook"),
        (bytes(64), "damaged"),
    ],
)
def test_names_what_it_cannot_read(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(ConfigError, match=cause):
        read_text(tmp_path / "file", ConfigError)


def test_names_a_missing_file(tmp_path):
    with pytest.raises(ConfigError, match="missing cannot be read"):
        read_text(tmp_path / "missing", ConfigError)


def test_legacy_accents_are_read_only_on_request(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_bytes("João, ".encode() + "José".encode("cp1252"))
    assert read_text(path, ConfigError, legacy_accents=True) == "João, José"
    with pytest.raises(ConfigError, match="0xE9"):
        read_text(path, ConfigError)
    path.write_bytes(b"Jos\xe9\n\x81")
    with pytest.raises(ConfigError, match="line 2: byte 0x81"):
        read_text(path, ConfigError, legacy_accents=True)
