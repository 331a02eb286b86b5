"""The words that labs put in headers, without case, spaces, accents or punctuation."""

import re


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _labelled(nouns: str, labels: str = "id - name no number num nr code barcode") -> list[str]:
    return [noun + label.strip("-") for noun in nouns.split() for label in labels.split()]


# Each list runs from the likeliest header to the least likely.
_NAMES = {
    "plate": _labelled(
        "plate sourceplate srcplate libraryplate stockplate motherplate rack sourcerack platte plaque placa container "
        "box tray platemap",
        "- id barcode name no number num nr code label bc",
    )
    + _labelled("labware sourcelabware", "- id name")
    + ["rackbasename"],
    "well": _labelled("well sourcewell srcwell platewell", "- id position pos location address name coord no number")
    + _labelled("plate rack tube source - box", "position pos coord coords coordinate coordinates location")
    + ["locationcell", "address", "cavity", "slot", "puits", "pocillo", "wells"],
    "row": _labelled("row wellrow platerow rackrow sourcerow locationrow reihe zeile", "- id letter no number"),
    "column": _labelled(
        "column col wellcolumn wellcol platecolumn platecol rackcolumn rackcol sourcecolumn sourcecol locationcolumn "
        "spalte",
        "- id no number",
    ),
    "compound": [
        "compound",
        *_labelled("compound cmpd cpd molecule mol substance corporate registration reg sample", "id no number code"),
        *_labelled("cmpd cpd sample molecule substance code", "-"),
        *_labelled("sequence seq oligo primer", "name id"),
        *_labelled("catalog catalogue cat product item", "id no number num nr code"),
        *_labelled("catalog catalogue cat id idnumber identifier externalid vendorid supplierid", "-"),
        *_labelled("compound cmpd sample molecule product chemical drug item substance", "name"),
        *_labelled("name content contents compounds samples drug chemical reagent ligand inhibitor", "-"),
        *_labelled("product item substanz verbindung probe compose compuesto gene construct plasmid oligo", "-"),
        "sampledescription",
        "testname",
        *_labelled("batch lot", "id - no number"),
        *_labelled("cas", "- no number"),
    ],
    "barcode": _labelled("tube vial", "barcode id code bc")
    + _labelled("barcode 2dbarcode barcode2d 2dcode samplebarcode datamatrix tube vial", "-"),
    "purity": ["purity", "reinheit", "purete"],
    "labware": _labelled("labware sourcelabware", "type"),
    "solvent": _labelled("solvent stocksolvent sourcesolvent losungsmittel dissolvedin", "- name type")
    + _labelled("vehicle buffer elutionbuffer storagebuffer resuspensionbuffer stockbuffer", "- name type"),
}
NAMES = {name: (field, rank) for field, names in _NAMES.items() for rank, name in reversed(list(enumerate(names)))}

NOUNS = (
    dict.fromkeys(_set("plate rack box mtp"), "plate")
    | dict.fromkeys(_set("well position"), "well")
    | dict.fromkeys(_set("compound cmpd cpd sample molecule catalog catalogue"), "compound")
    | dict.fromkeys(_set("tube vial"), "barcode")
)
LABELS = _set("id no nr number name code barcode label")

QUANTITIES = (
    dict.fromkeys(_set("volume volumes vol volumen volum"), "volume")
    | dict.fromkeys(
        _set("concentration concentrations conc concn molarity strength konzentration konz concentracion stockconc"),
        "concentration",
    )
    | dict.fromkeys(_set("amount amounts amt quantity qty moles menge stoffmenge quantite cantidad"), "amount")
    | dict.fromkeys(_set("mass weight wt masse gewicht einwaage masa poids"), "mass")
)
SYMBOLS = {"v": "volume", "c": "concentration", "n": "amount"}
UNITS = _set("unit units uom einheit")
MOLECULAR_WEIGHT = re.compile(
    r"\b(?:m ?wt?|f ?w|mr|molmasse|(?:mol|molecular|molar|molare|formula) ?(?:weight|wt|w|mass|masse)"
    r"|molekulargewicht)\b"
)

_LONG = "(?:avg|average|mean)?(?:fragment|insert|library|amplicon|oligo|sequence)?(?:length|len|size)(?:in)?"
LENGTH = re.compile(rf"(?:{_LONG})?(?:(bp|basepairs)|nt|bases|nucleotides)")

# An Echo survey names no unit, and is in µL.
ECHO_VOLUMES = ("currentfluidvolume", "surveyfluidvolume")

SOLVENTS = _set("dmso solvent")
HARMLESS = SOLVENTS | _set(
    "stock source src sample compound cmpd solution fluid liquid well tube vial current actual measured net total "
    "of in per the molar value weighed shipped supplied delivered dry powder solid batch nucleic acid dna rna ds ss "
    "dsdna ssdna protein original yield"
)
RESERVE = _set("stock left remaining available inventory")
FOREIGN = _set(
    "dead min minimum max maximum transfer dest destination dst daughter target assay tare gross requested ordered "
    "required needed dispense used removed withdrawn exact monoisotopic capacity working type format limit "
    "threshold error sd cv solubility ic50 ec50 ki kd date screening test injection desired wanted goal xfer add "
    "dispensed diluent factor resuspend resuspension reconstitute reconstitution"
)

# The side of a transfer that a header is about.
OF_THE_STOCK = _set(
    "source src stock mother parent current original initial input measured actual available remaining left inventory "
    "from"
)
WANTED = _set("target desired wanted goal destination dest dst daughter output final normalised normalized norm ziel")
# These mean the same in a list of what is asked for. In a stock list they are about an earlier order or assay.
ASKED = _set("requested request required needed ordered assay dose")
MOVED = _set("transfer transferred xfer dispense dispensed pipette aspirate take pick add")
DILUENTS = _set("water h2o diluent buffer te eb pbs backfill medium media")
SAMPLES = _set("sample dna rna library template compound cmpd")
# Results and properties, which no order is about.
FINDINGS = _set(
    "solubility soluble ic50 ic90 ec50 ec90 ac50 gi50 cc50 dc50 ld50 mic ki kd km potency activity inhibition error sd "
    "sem cv threshold tare gross date time price density coefficient"
)
# A photometer or a fluorometer, whose samples mostly stand in loose tubes.
READINGS = _set("a260 a280 260 280 rfu qubit absorbance")

INCLUDE = _set("include included use keep")
PICK = _set("pick picked picks select selected hit hits cherrypick")
EXCLUDE = _set("exclude excluded skip omit ignore discard")
YES = _set("true yes y x 1 wahr ja oui vrai si t ✓ ✔ pass passed ok accepted active good") | INCLUDE | PICK
NO = _set("false no n 0 falsch nein non faux f ✗ fail failed - rejected inactive bad excluded")

# What tells apart two samples with one name, where a batch or a lot tells apart only two vials of one compound.
IDENTITIES = _set(
    "subject patient donor participant animal mouse individual timepoint visit tissue organism species strain genotype "
    "treatment condition clone sequence"
)
LIQUIDS = re.compile(
    r"(?i)(?:100 ?% ?|anhydrous |nuclease[- ]free |sterile |d+)?(?:dmso(?:-?d6)?|water|h2o|ethanol|etoh|methanol|meoh"
    r"|dmf|acetonitrile|acn|glycerol|saline|d?pbs|(?:id|low )?te|eb|buffer|aqueous)(?: buffer)?(?:,? ph ?[\d.]{1,4})?"
)
