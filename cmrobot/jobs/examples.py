"""The examples that are shipped with the package."""

from pathlib import Path

from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.files import shipped, write_folder


def summaries() -> dict[str, str]:
    """Each example's name, with the comment that opens its order."""
    found = {}
    for folder in sorted(shipped("protocols").iterdir()):
        documents = sorted(folder.glob("*.toml"), key=lambda path: (path.name != "order.toml", path.name))
        if documents:
            readme = folder / "README.md"
            found[folder.name] = (
                (readme if readme.exists() else documents[0]).read_text("utf-8").splitlines()[0].lstrip("# ")
            )
    return found


def copy_example(name: str, out: Path) -> list[str]:
    """Copy an example's inputs, and return their names. Its protocol is left for `generate` to write and check."""
    if name not in summaries():
        raise InputError(f"There is no example named '{name}'. {suggest(name, summaries())}")
    from cmrobot.jobs.run import output_names

    paths = sorted(path for path in (shipped("protocols") / name).iterdir() if path.is_file())
    files = {path.name: path.read_bytes() for path in paths if path.name not in output_names()}
    for file, data in files.items():
        if (out / file).is_file() and (out / file).read_bytes() != data:
            raise InputError(f"{out / file}: this file would be overwritten. Choose another folder with --out.")
    write_folder(out, files)
    return list(files)
