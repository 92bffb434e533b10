"""Whose report it is."""

import io
from dataclasses import dataclass
from pathlib import Path

from geosource.errors import InputError
from geosource.outputs.pages.notes import Passage

_LARGEST_LOGO = (720, 240)  # pixels


@dataclass(frozen=True)
class Letterhead:
    """The author's name and logo, for the top of every page."""

    author: str = ""
    logo: bytes | None = None  # a PNG
    notes: tuple[Passage, ...] = ()  # the author's own, to follow the first page


def read_logo(path: Path) -> bytes:
    """A picture as a small PNG, with none of the file's hidden text."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path, formats=("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")) as opened:
            image = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(
            f"--logo: {path.name} cannot be read as a picture. Give a PNG or a JPEG; export an "
            "SVG, PDF or EPS as a PNG first."
        ) from error
    image.thumbnail(_LARGEST_LOGO)
    image.info.clear()
    buffer = io.BytesIO()
    image.save(buffer, "png")
    return buffer.getvalue()
