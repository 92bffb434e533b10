"""Volumes, as NIfTI files on the grid of the input."""

from pathlib import Path

from geosource.outputs.findings import Volume


def write_volume(volume: Volume, path: Path) -> None:
    """Write one volume, with its units and both forms of its affine set."""
    import nibabel

    grid = volume.grid
    image = nibabel.Nifti1Image(grid.filled(volume.values()), grid.affine)
    image.set_sform(grid.affine, grid.space)
    image.set_qform(grid.affine, grid.space)
    image.header.set_xyzt_units("mm")
    image.header["descrip"] = volume.title.encode("ascii", "replace")[:79]
    image.to_filename(path)
