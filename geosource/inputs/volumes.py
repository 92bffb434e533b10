"""NIfTI masks. The affine decides left and right, so a file that leaves it in doubt is refused."""

import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from geosource.errors import InputError
from geosource.inputs.files import existing
from geosource.inputs.reader import Reader
from geosource.space.voxels import Voxels

MOST_VOXELS = 64_000_000
_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}


def read_mask(source: str | os.PathLike[str], option: str, reader: Reader) -> Voxels:
    """The voxels of a NIfTI file whose value is above zero."""
    import nibabel
    from nibabel.filebasedimages import ImageFileError
    from nibabel.spatialimages import HeaderDataError

    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{option} must be the path of a NIfTI file, not {type(source).__name__}.")
    path = existing(source, option, reader)[0]
    try:
        image = nibabel.load(path, mmap=False)  # a mapped file stays locked on Windows
        if not isinstance(image, nibabel.Nifti1Pair):
            raise ImageFileError("it is in another format")
        _check_shape(image.shape, path)
        affine, space = _placement(image.header, path)
        return Voxels(np.asanyarray(image.dataobj).reshape(image.shape[:3]) > 0, affine, space)
    except InputError:
        raise
    except (
        ImageFileError,
        HeaderDataError,
        OSError,
        EOFError,
        ValueError,
        TypeError,
        KeyError,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path.name} cannot be read as NIfTI ({error}). Save it again as .nii or .nii.gz."
        ) from None


def _check_shape(shape: tuple[int, ...], path: Path) -> None:
    if len(shape) < 3 or any(size != 1 for size in shape[3:]):
        raise InputError(f"{path.name} has the shape {shape}. Give a single 3-D volume.")
    if np.prod(shape, dtype=float) > MOST_VOXELS:
        raise InputError(
            f"{path.name} is past the limit of {MOST_VOXELS:,} voxels. Resample it to 1 mm or more."
        )


def _placement(header: Any, path: Path) -> tuple[np.ndarray, int]:
    """The sform, or else the qform, in millimetres, and its code."""
    forms = [each for each in (header.get_sform(True), header.get_qform(True)) if each[1]]
    hands = {np.sign(np.nan_to_num(np.linalg.det(affine))) for affine, _ in forms}
    if hands not in ({1.0}, {-1.0}):
        fault = "an sform and a qform that disagree" if len(hands) > 1 else "no usable orientation"
        raise InputError(
            f"{path.name} has {fault}, so left cannot be told from right. Set its sform and qform "
            "in the program that made it."
        )
    scale = _MILLIMETRES.get(header.get_xyzt_units()[0], 1.0)
    return np.diag([scale, scale, scale, 1.0]) @ forms[0][0], int(forms[0][1])
