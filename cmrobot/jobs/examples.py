"""The examples that are shipped with the package."""

import re
from pathlib import Path

from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.files import shipped, write_folder


def summaries() -> dict[str, str]:
    """Each example's name, with the first sentence of its README or of the comment that opens its order."""
    found = {}
    for folder in sorted(shipped("protocols").iterdir()):
        if described := [path for path in (folder / "README.md", folder / "order.toml") if path.is_file()]:
            opening = described[0].read_text("utf-8").splitlines()[0].lstrip("# ")
            found[folder.name] = re.split(r"\.(?: |$)", opening)[0]
    return found


def copy_example(name: str, out: Path) -> list[str]:
    """Copy an example's inputs, and return their names. Its protocol is left for `generate` to write and check."""
    if name not in summaries():
        raise InputError(f"There is no example named '{name}'. {suggest(name, summaries())}")
    from cmrobot.jobs.run import output_names, parts_in

    home = shipped("protocols") / name
    generated = {*output_names(), *parts_in(home)}
    paths = [path for path in sorted(home.rglob("*")) if path.is_file() and path.suffix != ".pyc"]
    files = {path.relative_to(home): path.read_bytes() for path in paths if path.name not in generated}
    for file, data in files.items():
        if (out / file).is_file() and (out / file).read_bytes() != data:
            raise InputError(f"{out / file}: this file would be overwritten. Choose another folder with --out.")
    for folder in sorted({file.parent for file in files}):
        write_folder(out / folder, {file.name: data for file, data in files.items() if file.parent == folder})
    return [file.as_posix() for file in files]
