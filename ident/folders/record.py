"""`.wwtp-ident.json`: which command wrote which of a folder's files, and of which model."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, Literal

from pydantic import BaseModel, field_validator

from ident.calibrate.calibration import Calibration
from ident.support.files import json_bytes
from plant.errors import InputError

RECORD = ".wwtp-ident.json"
PARAMETERS = "parameters.json"
UNKNOWN = "unknown"  # in place of a digest, and equal to none


class Result(BaseModel, frozen=True):
    """`files` has the SHA-256 of each as it was written. `model` is None if none was involved."""

    command: str
    model: str | None
    files: dict[str, str]

    @field_validator("files")
    @classmethod
    def _inside_the_folder(cls, files: dict[str, str]) -> dict[str, str]:
        for name in files:
            path = PureWindowsPath(name)  # knows both separators, and drives
            if path.anchor or ".." in path.parts or str(PurePosixPath(name)) != name:
                raise ValueError(f"{name} is outside the folder")
        return files

    def only(self, names: Iterable[str]) -> "Result":
        return self.model_copy(update={"files": {name: self.files[name] for name in names}})


class _Record(BaseModel):
    format_version: Literal[1] = 1
    results: list[Result]


# Of the parameter file, added after folders first recorded its digest.
_LATER_KEYS = {"air_limits", "gains", "shared_meters", "typical_day", "uses"}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def model_digest(calibration: Calibration) -> str:
    """The same for a calibration and for what is loaded from its file, in any release."""

    def without_unused(table: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if value or key not in _LATER_KEYS}

    content = json.loads(calibration.to_json(), parse_int=float, object_hook=without_unused)
    return digest(json.dumps(content, sort_keys=True).encode())


def stored_model(folder: Path) -> str | None:
    """The digest of the model that the folder's parameter file holds now."""
    try:
        return model_digest(Calibration.load(folder / PARAMETERS))
    except InputError:
        return None


def recorded(folder: Path) -> list[Result]:
    """The results, with those of their files that are still there. A damaged record has none."""
    try:
        results = _Record.model_validate_json((folder / RECORD).read_bytes()).results
    except (OSError, ValueError):
        return []
    present = (r.only(name for name in r.files if (folder / name).is_file()) for r in results)
    return [result for result in present if result.files]


def record_bytes(results: list[Result]) -> bytes:
    return json_bytes(_Record(results=results).model_dump())
