"""An order beside its tables, run as a user would, and what the written files say."""

import json
import re
import tomllib

from tests.commands import run
from tests.orders import table

SOURCE, PLATE = "eppendorf_96_wellplate_500ul_Vb", "agilent_96_wellplate_150uL_Vb"
STOCK = """Plate,Well,Compound,Volume (uL),Conc (mM)
P1,A1,Ax,90,2
P1,B1,Bx,90,10
P2,A1,Cx,90,10
P2,C5,Ax,90,10
"""


class Desk:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"

    def write(self, name, content):
        if hasattr(content, "save"):
            content.save(self.folder / name)
        else:
            (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def order(self, stock=STOCK, *destinations, hits=None, top=None, **sources):
        """A destination is its keys, or a volume alone."""
        own = {"table": self.write("stock.csv", stock), "labware": SOURCE, "dilute": False}
        own |= {"picks": self.write("hits.csv", hits)} if hits is not None else {}
        keys = [{"volume": each} if isinstance(each, str) else each for each in destinations]
        plates = [{"name": "d", "labware": PLATE, **each} for each in keys]
        order = {"deck": "fluent", "sources": own | sources, "destinations": plates, **(top or {})}
        return self.folder / self.write("order.json", json.dumps(order))

    def made(self, *arguments, status=0, **keys):
        """What each well gets, as {"d A1": {"P1 A1": µL, "solvent": µL}}."""
        self.result = run("generate", self.order(*arguments, **keys), "--out", self.out)
        assert self.result.exit_code == status, self.result.output
        wells = {}
        for row in table(self.out, "transfers.csv"):
            source = f"{row['source_plate']} {row['source_well']}" if row["kind"] == "transfer" else row["source_plate"]
            wells.setdefault(f"{row['destination_plate']} {row['destination_well']}", {})[source] = float(
                row["volume_uL"]
            )
        return wells

    def refusal(self, *arguments, **keys):
        result = run("generate", self.order(*arguments, **keys), "--out", self.out)
        assert (result.exit_code, self.out.exists()) == (2, False), result.output
        return result.stderr

    def warned(self, kind="column_unused"):
        warnings = json.loads((self.out / "dry_run.json").read_bytes())["warnings"]
        return "\n".join(each["message"] for each in warnings if each["kind"] == kind)

    def left_out(self):
        return [(row["well"], row["compound"], row["rule"]) for row in table(self.out, "exceptions.csv")]


def pasted(message, key):
    """The line of a message that starts with this key, as a user would paste it into the order."""
    return tomllib.loads(re.search(rf"\b{key} = (\[.*?\"\]|\{{.*?[\"\]] \}}(?: \}})?)", message)[0])
