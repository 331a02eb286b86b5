"""Bytes on disk become text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from cmrobot.basics.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SAMPLE = 2**16
_FOREIGN = re.compile(rb"[\x80-\xff][^\r\n]{0,8000}")
_SYMBOLS = "µμ°±²³×®©™§€£–—\u2018’“”„…•·«»½¼№℃㎡αβγ\xa0\u3000\uff08\uff09\uff0c\uff1a、。"

# What words look like in each Windows code page, once symbols are taken out. A statistical detector needs sentences,
# and a stock list may hold a single µ or é. Each entry has a pattern, and a stricter codec of the common characters.
_CODE_PAGES = {
    "cp1252": (r"(?!.*[À-ÿ]{4})(?=.*[A-Za-z]|.$)[A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽž]+", "cp1252"),
    "cp1251": (r"[\u0401\u0404-\u0407\u0410-\u042f]?[\u0430-\u0457]*|[\u0401\u0410-\u042f]+", "cp1251"),
    "cp932": (r"[A-Za-z\u3041-\u30fe\u4e00-\u9fff]+", "shift_jis"),
    "cp949": (r"[A-Za-z\uac00-\ud7a3]+", "iso2022_kr"),
    "gbk": (r"[A-Za-z\u4e00-\u9fff]+", "gb2312"),
}
_OTHER_PAGES = ["cp1250", "cp1253", "cp1254", "cp1257", "cp950", "cp850", "mac_roman"]


class Decoded(NamedTuple):
    text: str
    encoding: str
    guessed: bool = False  # other encodings fit the bytes too, and would spell names differently


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The content of a file that is no larger than `max_bytes`."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            data = None if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None
    if data is None or len(data) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes // 2**20} MiB. Split it.")
    return data


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file, in whatever usual encoding it was saved."""
    text, _, guessed = decode(read_bytes(path, max_bytes), str(path))
    if guessed:
        for number, line in enumerate(text.splitlines(), start=1):
            if not re.sub(r"""#[^"']*$|^\s*#.*|[µμ]""", "", line).isascii():
                raise InputError(
                    f"{path}, line {number}: the file's encoding is not UTF-8, and its letters fit several Windows "
                    "code pages. Save it as UTF-8."
                )
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def decode(data: bytes, origin: str, encoding: str | None = None) -> Decoded:
    """Decode by the byte-order mark, else by `encoding`, else by what the bytes look like."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _unmarked_utf16(data)
    try:
        return Decoded(data.decode(known or "utf-8"), known or "utf-8")
    except LookupError:
        raise InputError(f"{origin}: '{known}' is not an encoding. Name one like \"cp1252\".") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if known or _is_mostly_utf8(data):
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{origin}, line {line}: a character here is not in the file's encoding, "
                f"{(known or 'utf-8').removesuffix('-sig')}. Type it again, and save the file as UTF-8."
            ) from None
    return _from_code_page(data, origin)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    # Double-byte code pages form valid UTF-8 by chance, but seldom the Latin letters and the µ of a mixed file.
    letters = islice(re.finditer(r"[µμÀ-ÿ](?=[ -~])", text), min(broken, _SAMPLE))
    return sum(1 for _ in letters) >= min(broken, _SAMPLE)


def _from_code_page(data: bytes, origin: str) -> Decoded:
    sample = b"\n".join(islice(_foreign_lines(data), 500))
    fitting = [page for page in _CODE_PAGES if _reads_as_words(sample, page)]
    # Single accented letters also pair up with their neighbours into rare Chinese characters.
    if "cp1252" in fitting:
        fitting = ["cp1252"]
    for page in fitting if len(fitting) == 1 else _likeliest(sample[:_SAMPLE], fitting):
        try:
            return Decoded(data.decode(page), page, guessed=fitting != [page])
        except UnicodeError:
            continue
    raise InputError(f"{origin}: this is not text in any usual encoding. Save it as UTF-8.")


def _foreign_lines(data: bytes) -> Iterator[bytes]:
    """Those that are not ASCII, cut off at a length that is quick to judge."""
    at = 0
    while found := _FOREIGN.search(data, at):
        before = data[max(at, found.start() - 200) : found.start()]
        yield re.split(rb"[\r\n]", before)[-1] + found[0]
        at = found.end()


def _reads_as_words(sample: bytes, page: str) -> bool:
    pattern, common = _CODE_PAGES[page]
    try:
        text = re.sub(f"[{_SYMBOLS}]", " ", sample.decode(page))
        text.encode(common)
    except UnicodeError:
        return False
    words = set(re.split(r"[\x00-@\[-`{-\x7f]+", text))
    return all(word.isascii() or re.fullmatch(pattern, word[:200]) for word in words)


def _likeliest(sample: bytes, fitting: list[str]) -> list[str]:
    from charset_normalizer import from_bytes

    pages = fitting or [*_CODE_PAGES, *_OTHER_PAGES]
    return [match.encoding for match in from_bytes(sample, cp_isolation=pages)] + pages
