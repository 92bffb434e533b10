import numpy as np
import xarray

from geosource.outputs.gis.netcdf import write_groups


def test_xarray_reads_back_what_it_would_have_written(tmp_path):
    rng = np.random.default_rng(0)
    variables = {
        "rho[Łódź]": (("draw",), rng.random(3)),
        "V": (("draw", "area"), rng.random((3, 2), np.float32)),
        "diverging": (("draw",), np.array([True, False, False])),
    }
    labels = {"draw": range(3), "area": np.array(["007", "北京"], object)}
    with (tmp_path / "draws.nc").open("w+b") as file:
        write_groups(file, {"posterior": (variables, labels)})
    found = xarray.load_dataset(tmp_path / "draws.nc", group="posterior", engine="h5netcdf")
    xarray.testing.assert_identical(found, xarray.Dataset(variables, labels))
    assert [found[name].dtype for name in variables] == [float, np.float32, bool]
