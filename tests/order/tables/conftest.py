import openpyxl
import pytest

from cmrobot.basics.documents import validate
from cmrobot.basics.errors import InputError
from cmrobot.order.tables import TableSpec, read_stock


class Bench:
    """Writes files into a folder and reads them as an order there would."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, content, name="stock.csv"):
        """`content` is text, bytes, or a workbook as {sheet: rows}."""
        path = self.folder / name
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            content = book
        if isinstance(content, openpyxl.Workbook):
            path = path.with_suffix(".xlsx")
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def stock(self, content=None, override=None, **keys):
        if content is not None:
            keys["table"] = self.write(content).name
        return read_stock(validate(TableSpec, keys, "order.toml"), self.folder, "order.toml", override)

    def wells(self, content=None, **keys):
        """Each source as (plate, well, compound, µL, nmol)."""
        return [(*row[:4], row.nmol and round(row.nmol, 6)) for row in self.stock(content, **keys).rows]

    def notes(self, content=None, **keys):
        return "\n".join(self.stock(content, **keys).notes)

    def refusal(self, content=None, **keys):
        with pytest.raises(InputError) as error:
            self.stock(content, **keys)
        return str(error.value)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
