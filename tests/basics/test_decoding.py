import pytest

from cmrobot.basics.decoding import decode, read_text
from cmrobot.basics.errors import InputError


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Müller’s 25 µL", name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
        ("µL", "cp1252"),
        ("β-lactam", "utf-8"),
        ("Größe à 5 °C", "cp1252"),
        ("Аспирин в воде", "cp1251"),
        ("化合物ライブラリ", "cp932"),
    ],
)
def test_an_order_as_notepad_saves_it(tmp_path, name, encoding):
    text = f'name = "{name}"\n'
    (tmp_path / "order.toml").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "order.toml", 1000) == text


def test_a_code_page_in_doubt_is_said_to_be(tmp_path):
    data = 'name = "화합물"\n'.encode("cp949")
    assert decode(data, "file").guessed
    assert decode(data, "file", "cp949") == ('name = "화합물"\n', "cp949", False)
    (tmp_path / "order.toml").write_bytes(data)
    with pytest.raises(InputError, match=r"line 1.*Save it as UTF-8"):
        read_text(tmp_path / "order.toml", 1000)
    (tmp_path / "order.toml").write_bytes(b"copies = 2 # " + "화합물".encode("cp949"))
    assert read_text(tmp_path / "order.toml", 1000).startswith("copies = 2 # ")


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "long").write_bytes(b"x" * 11)
    for path, cause in [(tmp_path, "folder"), (tmp_path / "absent", "cannot be read"), (tmp_path / "long", "limit")]:
        with pytest.raises(InputError, match=cause):
            read_text(path, 10)
    with pytest.raises(InputError, match="not an encoding"):
        decode(b"x", "file", "rot13")
