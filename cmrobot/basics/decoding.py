"""Bytes on disk become text."""

from pathlib import Path

from cmrobot.basics.errors import InputError


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file, in whatever usual encoding it was saved."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
        if len(data) > max_bytes:
            raise InputError(f"{path}: the file is larger than the limit of {max_bytes // 2**20} MiB. Split it.")
        return data.decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
