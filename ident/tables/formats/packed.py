"""Files compressed by gzip."""

import gzip
import io
import zlib

from ident.tables.formats.limits import check_bytes
from plant.errors import InputError

_GZIP = b"\x1f\x8b"
_PIECE = 2**24  # bytes


def unpacked(raw: bytes, place: str) -> bytes:
    """What a gzip file holds; any other file as it is."""
    if not raw.startswith(_GZIP):
        return raw
    content = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(raw)) as file:
            while piece := file.read(_PIECE):
                content.write(piece)
                check_bytes(content.tell(), place)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{place}: this gzip file is damaged or cut short. Copy or download it again."
        ) from None
    return content.getvalue()
