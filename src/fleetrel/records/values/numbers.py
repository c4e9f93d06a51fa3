"""Numbers as people type them: decimal commas, thousands separators, units and hours:minutes."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from fleetrel.base.units import SPELLINGS
from fleetrel.records.columns.cell_kinds import is_missing
from fleetrel.records.gate.ledger import Ledger

# What a number can only be with a point for its decimals. With the marks swapped, the same for a comma.
_ONLY_POINT = (
    r"^[-+]?(\d*P(\d{1,2}|\d{4,})|(0|\d{4,})?P\d+|\d{1,3}(C\d{2,3})+P\d*|\d{1,3}(C\d{2,3})+C\d{3})$|P\d+[eE]"
)
_GROUPED = r"^[-+]?[1-9]\d{0,2}(C\d{2,3})*C\d{3}(P\d*)?$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_SUFFIX = r"^(.*\d)\s*(°?\s?\p{L}+\.?|\+)$"
_TEXT = pl.col("text")


def unreadable(role: str) -> str:
    """The flag column of the cells that hold something, but not what the role needs."""
    return f"unreadable:{role}"


def suffix(role: str) -> str:
    """The column of the units that were typed after the numbers."""
    return f"suffix:{role}"


def read_numbers(rows: pl.DataFrame, roles: Sequence[str], ledger: Ledger) -> pl.DataFrame:
    """The roles' text as Float64, with their `unreadable` and `suffix` columns where there is a need."""
    # The usual file needs only a cast; a point is in doubt only where commas may be decimal marks.
    given = ledger.source.decimal
    settled = given == "point" or (given is None and all(f.separator in (",", None) for f in ledger.files))
    points = settled and not any(rows[role].str.contains(",", literal=True).any() for role in roles)
    odd, proofs = {}, {}
    for role in roles:
        number = rows[role].cast(pl.Float64, strict=False)
        plain = number.null_count() == rows[role].null_count() and not number.is_nan().any()
        if plain and (points or not rows[role].str.contains(".", literal=True).any()):
            rows = rows.with_columns(number)
        elif (proof := _comma_proof(rows, role)) is not None:
            proofs[role] = _spellings(proof, role)
        else:
            odd[role] = _spellings(rows, role)
    if not odd and not proofs:
        return rows
    commas = _comma_files(pl.concat([*odd.values(), *proofs.values()]), ledger)
    for role, proof in proofs.items():
        if proof["file"].is_in(commas).all():
            rows = rows.with_columns(pl.col(role).str.replace(",", ".", literal=True).cast(pl.Float64))
        else:
            odd[role] = _spellings(rows, role)
    for role, spellings in odd.items():
        comma = pl.col("file").is_in(commas)
        value = pl.when(comma).then(_value(",", ".")).otherwise(_value(".", ","))
        columns = {"value": value, unreadable(role): value.is_null()}
        if spellings["suffix"].is_not_null().any():
            columns[suffix(role)] = pl.col("suffix")
        known = spellings.select("file", pl.col("typed").alias(role), **columns)
        rows = rows.join(known, on=["file", role], how="left", maintain_order="left")
        rows = rows.drop(role).rename({"value": role})
    return rows


def _comma_proof(rows: pl.DataFrame, role: str) -> pl.DataFrame | None:
    """For a column of nothing but numbers like 12,5: a row from each file that proves the decimal comma."""
    if not rows[role].str.contains("^-?[0-9]+(,[0-9]+)?$").all():
        return None
    cells = rows.select("file", "line", role)
    proof = cells.filter(pl.col(role).str.contains(",([0-9]{1,2}|[0-9]{4,})$")).unique("file", keep="first")
    return proof if len(proof) == rows["file"].n_unique() else None


def _marks(pattern: str, decimal: str, group: str) -> str:
    return pattern.replace("P", f"[{decimal}]").replace("C", f"[{group}]")


def _spellings(rows: pl.DataFrame, role: str) -> pl.DataFrame:
    """Each distinct cell of each file, bare of its unit and of the separators that are never decimal."""
    typed = pl.col("typed")
    cells = rows.group_by("file", typed=role).agg(pl.col("line").min()).filter(~is_missing(typed))
    word = typed.str.extract(_SUFFIX, 2).str.to_lowercase().str.replace_all(r"[°.\s]", "")
    words = {"c": "c", "f": "f", "k": "k"} if role == "temperature" else SPELLINGS | {"+": "+"}
    unit = word.replace_strict(words, default=None, return_dtype=pl.String)
    text = pl.when(unit.is_null()).then(typed).otherwise(typed.str.extract(_SUFFIX, 1))
    text = (
        text.str.normalize("NFKC").str.replace("−", "-").str.replace(r"^(\d.*\d|\d)-$", "-$1")
    )  # SAP puts the sign last
    spaced = text.str.contains(r"^[-+]?\d{1,3}([\s'’_]\d{3})+([.,]\d*)?$")
    text = pl.when(spaced).then(text.str.replace_all(r"[\s'’_]", "")).otherwise(text)
    unit = pl.when(text.str.contains(r"^\d+:[0-5]\d")).then(pl.lit("hours")).otherwise(unit)
    return cells.with_columns(text=text, suffix=unit, role=pl.lit(role))


def _value(decimal: str, group: str) -> pl.Expr:
    grouped = _TEXT.str.contains(_marks(_GROUPED, decimal, group))
    ungrouped = _TEXT.str.replace_all(group, "", literal=True)
    bare = pl.when(grouped).then(ungrouped).when(~_TEXT.str.contains(group, literal=True)).then(_TEXT)
    clock = _TEXT.str.extract_groups(r"^(?<h>\d+):(?<m>[0-5]\d)(?::(?<s>[0-5]\d))?$").struct
    hours, minutes, seconds = (clock.field(part).cast(pl.Float64) for part in "hms")
    number = bare.str.replace(decimal, ".", literal=True).cast(pl.Float64, strict=False).fill_nan(None)
    return pl.coalesce(number, hours + minutes / 60 + seconds.fill_null(0) / 3600)


def _comma_files(cells: pl.DataFrame, ledger: Ledger) -> list[int]:
    """The files whose decimal mark is a comma: by --decimal, their own numbers, or the other files'."""
    files = cells["file"].unique().sort().to_list()
    if ledger.source.decimal:
        text = [file for file in files if ledger.files[file].separator]
        return text if ledger.source.decimal == "comma" else []
    either = _TEXT.str.contains(_EITHER)
    # Decimals are padded with zeros in all of a column or in none, so 1.150 beside 450 is 1150.
    padded, bare, long = (
        found.any().over("file", "role")
        for found in (
            either & _TEXT.str.ends_with("0"),
            _TEXT.str.contains(r"^[1-9]\d{0,2}$"),
            _TEXT.str.contains(r"^\d{4,}$"),
        )
    )
    votes = (
        cells.sort("line", maintain_order=True)
        .with_columns(
            point=_TEXT.str.contains(_marks(_ONLY_POINT, ".", ",")),
            comma=_TEXT.str.contains(_marks(_ONLY_POINT, ",", ".")),
            grouped=padded & bare & ~long,
        )
        .group_by("file")
        .agg(pl.col("point", "comma").sum(), pl.col("line", "typed", "grouped").filter(either).first())
        .sort("file")
        .rows(named=True)
    )
    shown = {vote["comma"] > vote["point"] for vote in votes if vote["comma"] != vote["point"]}
    found = [vote["file"] for vote in votes if _has_comma(vote, shown, ledger)]
    if found:
        ledger.note("Numbers were read with a decimal comma.")
    return found


def _has_comma(vote: dict[str, Any], shown: set[bool], ledger: Ledger) -> bool:
    separator, typed = ledger.files[vote["file"]].separator, vote["typed"]
    if vote["comma"] != vote["point"] and (separator or not vote["point"]):
        return bool(vote["comma"] > vote["point"])
    if typed is None or (separator is None and "," not in typed):
        return False
    if len(shown) == 1 and not vote["point"]:
        return True in shown
    # Where commas part the cells the decimal mark is a point, and where semicolons do it is mostly a comma.
    if "," not in typed and (separator == "," or (separator != ";" and not vote["grouped"])):
        return False
    if "," in typed and separator == ";" and not vote["grouped"]:
        ledger.warn(
            f"The comma in '{typed}' was read as a decimal comma; if it is not, give --decimal point."
        )
        return True
    if separator == "," or (vote["grouped"] and (separator != ";" or "," not in typed)):
        ledger.warn(f"The mark in '{typed}' was read as a thousands separator; if it is not, give --decimal.")
        return "," not in typed
    cause = f"the mark in '{typed}' may be a decimal mark or a thousands separator"
    remedy = "Name the decimal mark with --decimal point or --decimal comma."
    raise ledger.error(cause, remedy, vote["file"], vote["line"])
