import pytest
from support.logs import with_columns

from radiomap_core.errors import RadiomapError
from radiomap_core.files.text import read_text

TEXT = "name: Café 5°\nlevel: -70\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_give_the_same_text(save, encoding, line_end):
    assert read_text(save(TEXT.replace("\n", line_end).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Länge", "cp1252"),
        ("time (µs)", "cp1252"),
        ("Домашняя сеть", "cp1251"),
        ("東京タワー", "shift_jis"),
        ("£5\ufffd", "utf-8"),
        ("\ufffd", "utf-8"),
        ("ª¿™½", "utf-8"),
    ],
)
def test_a_name_among_rows_of_numbers_is_read_in_its_encoding(save, name, encoding):
    table = with_columns(ssid=[name, "abc"])
    assert read_text(save(table.encode(encoding))) == table


def test_a_stray_byte_does_not_spoil_the_utf8_around_it(save):
    assert read_text(save("é ".encode() + b"\xe9 " + "ü".encode())) == "é \ufffd ü"


def test_a_named_code_page_is_used_unless_the_file_has_a_mark(save):
    assert read_text(save("Уровень".encode("cp1251")), encoding="cp1251") == "Уровень"
    assert read_text(save("Уровень".encode("utf-16")), encoding="cp1251") == "Уровень"


def test_the_zeros_after_a_power_cut_are_not_text(save):
    assert read_text(save(TEXT.encode() + bytes(500))) == TEXT


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (bytes(range(256)) * 4, {}, "binary"),
        (b"x" * 11, {"max_bytes": 10}, "limit"),
        (b"x", {"encoding": "klingon"}, "no encoding"),
        (b"x", {"encoding": "zlib"}, "no encoding"),
        (b"\xe9x", {"encoding": "utf-8"}, "not valid utf-8"),
    ],
)
def test_refusals_name_the_cause(save, content, options, cause):
    with pytest.raises(RadiomapError, match=cause):
        read_text(save(content), **options)
