"""The model file: a NumPy .npz archive of plain arrays, with a JSON header and no pickle.

The header holds the format's name and version and the tree of the model's parts. A part is a JSON
value, {"array": key, "shape": [...]}, {"tuple": [...]}, {"table": [...]}, or
{"part": name, "fields": {...}}.
A part that several others share is stored once, with a "key", and elsewhere as {"same": key}.
"""

import json
import os
import uuid
import zipfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warpfit import __version__
from warpfit.classical import periodic
from warpfit.core.components import Components
from warpfit.core.protocol import Channel, Estimates, Weighed
from warpfit.inputs.clock import Clock
from warpfit.inputs.curves import Curves
from warpfit.inputs.options import Options
from warpfit.inputs.units import Units
from warpfit.io.containers import check_expansion
from warpfit.methods.table import method_named
from warpfit.model.terms import OTHER_TERMS, Term
from warpfit.numerics.jit import Array
from warpfit.numerics.splines import Basis
from warpfit.running.outcome import Outcome, PhaseAxes
from warpfit.storage import older
from warpfit.storage.model_check import check_stored
from warpfit.storage.schema import ADDED, VERSION, fields_of

if TYPE_CHECKING:
    from warpfit.groups.grouping import Grouping

FORMAT = "warpfit model"
_SEEN = ""  # among the arrays while they are gathered: the key of each part, by its identity

# The classes behind the names of `schema`. Each method has more in its `parts`.
_PARTS: dict[str, Any] = {
    "outcome": Outcome,
    "options": Options,
    "units": Units,
    "clock": Clock,
    "curves": Curves,
    "estimates": Estimates,
    "basis": Basis,
    "components": Components,
    "channel": Channel,
    "phase": PhaseAxes,
    "weighed": Weighed,
    **periodic.PARTS,
}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError),
    *(KeyError, IndexError, TypeError, ValueError, AttributeError, SyntaxError, MemoryError),
)


def _as_bytes(value: Any) -> Array:
    return np.frombuffer(json.dumps(value, default=str).encode(), dtype=np.uint8)


def _parts(method: str) -> dict[str, type]:
    parts = _PARTS | older.PARTS | OTHER_TERMS
    for name in (*method_named(method).builds_on, method):
        parts |= method_named(name).parts
    return parts


def _grouping_parts() -> dict[str, type]:
    from warpfit.groups.grouping import PARTS

    return _PARTS | older.PARTS | PARTS | OTHER_TERMS


def _encode_column(cells: pd.Series, key: str, arrays: dict[str, Any]) -> Any:
    """A covariate as its distinct values and each curve's place among them."""
    levels = pd.Categorical(cells)
    return {
        "name": cells.name,
        "categorical": isinstance(cells.dtype, pd.CategoricalDtype),
        "levels": _encode(levels.categories, f"{key}.levels", {}, arrays),
        "codes": _encode(levels.codes, f"{key}.codes", {}, arrays),
    }


def _decode_column(node: Any, archive: Any) -> Any:
    codes, levels = (_decode(node[name], {}, archive) for name in ("codes", "levels"))
    cells = pd.Categorical.from_codes(codes, levels)
    return cells if node["categorical"] else np.asarray(cells)


def _encode(part: Any, key: str, names: dict[type, str], arrays: dict[str, Any]) -> Any:
    if isinstance(part, pd.DataFrame):
        columns = [_encode_column(part[name], f"{key}.{i}", arrays) for i, name in enumerate(part)]
        return {"table": columns}
    if isinstance(part, pd.Index):
        plain = isinstance(part.dtype, np.dtype) and part.dtype.kind in "biufmM"
        arrays[key] = part.to_numpy() if plain else _as_bytes(part.tolist())
        return {"ids" if plain else "json_ids": key}
    if isinstance(part, np.ndarray):
        arrays[key] = part
        return {"array": key, "shape": part.shape}
    if isinstance(part, Outcome):  # each has the parts of its own method
        names = {kind: name for name, kind in _parts(part.options.method).items()}
    if type(part) in names:
        if (first := arrays[_SEEN].setdefault(id(part), key)) != key:
            return {"same": first}
        own = fields_of(names[type(part)], part)
        fields = {
            name: _encode(getattr(part, name), f"{key}.{name}", names, arrays) for name in own
        }
        return {"part": names[type(part)], "key": key, "fields": fields}
    if isinstance(part, Term):
        raise ValueError(
            f"To save a model with the term {type(part).__name__}, list it in OTHER_TERMS."
        )
    if isinstance(part, tuple):
        return {
            "tuple": [_encode(item, f"{key}.{i}", names, arrays) for i, item in enumerate(part)]
        }
    return part.item() if isinstance(part, np.generic) else part


def _decode(node: Any, parts: dict[str, type], archive: Any) -> Any:
    if not isinstance(node, dict):
        return node
    if "same" in node:
        return archive.parts[node["same"]]
    if "array" in node:
        array = archive[node["array"]]
        if list(array.shape) != node.get("shape", list(array.shape)):  # formats 1 to 4 have none
            raise ValueError(f"the array {node['array']} has changed its size")
        return array
    if "ids" in node:
        return pd.Index(archive[node["ids"]])
    if "json_ids" in node:
        ids = json.loads(archive[node["json_ids"]].tobytes())
        ids = [tuple(entry) if isinstance(entry, list) else entry for entry in ids]
        return pd.Index(ids, tupleize_cols=False)
    if "table" in node:
        return pd.DataFrame(
            {column["name"]: _decode_column(column, archive) for column in node["table"]}
        )
    if "tuple" in node:
        return tuple(_decode(item, parts, archive) for item in node["tuple"])
    if node["part"] == "outcome":
        parts = _parts(node["fields"]["options"]["fields"]["method"])
    elif node["part"] == "grouping":
        parts = _grouping_parts()
    fields = {name: _decode(field, parts, archive) for name, field in node["fields"].items()}
    if fields.get("covariates") is not None:
        fields["covariates"].index = fields["ids"]
    if node["part"] == "grouping":
        fields["mixture"] = older.present_mixture(fields["mixture"], fields["options"].family)
    part = parts[node["part"]](**ADDED.get(node["part"], {}) | fields)
    archive.parts[node.get("key")] = part
    return part


def write_model(stored: "Outcome | Grouping", path: str | os.PathLike[str]) -> None:
    """Write the file under exactly this name, whole or not at all."""
    arrays: dict[str, Any] = {_SEEN: {}}
    parts = {} if isinstance(stored, Outcome) else _grouping_parts()
    tree = _encode(stored, "fit", {kind: name for name, kind in parts.items()}, arrays)
    del arrays[_SEEN]
    header = {"format": FORMAT, "written_by": __version__, "tree": tree}
    target = Path(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            np.savez(file, format_version=VERSION, header=_as_bytes(header), **arrays)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(target)) from None
    finally:
        draft.unlink(missing_ok=True)


def read_model(path: str | os.PathLike[str]) -> "Outcome | Grouping":
    """Read and check a model file."""
    with open(path, "rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not a complete .npz archive")
            with zipfile.ZipFile(file) as packed:
                check_expansion(
                    sum(part.file_size for part in packed.infolist()), os.path.getsize(path)
                )
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                archive.parts = {}
                version = int(archive["format_version"])
                if version <= VERSION:
                    header = json.loads(archive["header"].tobytes())
                    if header["format"] != FORMAT or version < 1:
                        raise ValueError("its header is of another format")
                    return check_stored(_decode(header["tree"], {}, archive))
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is damaged or is not a warpfit model file ({error}). Use another copy, "
                "or fit the model again."
            ) from None
    raise ValueError(
        f"{path} has format version {version}, newer than the version {VERSION} that warpfit "
        f"{__version__} reads. Upgrade warpfit."
    )
