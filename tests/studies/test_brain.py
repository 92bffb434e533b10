import nibabel
import numpy as np
import pandas as pd
import pytest

from geosource import InputError, analyse_brain, run_study
from geosource.examples.brain import simulate_tumours
from tests.data import TUMOURS
from tests.support import QUICK, by_test, command, results

EARS = {"left_ear": (-85, 0, 0), "right_ear": "85,0,0"}
FEW = QUICK | {"simulations": 19, "bootstrap": 5, "curve": "bands"}
# x falls with the first index, as in radiological images.
AFFINE = np.array([[-10.0, 0, 0, 85], [0, 10, 0, -95], [0, 0, 10, -25], [0, 0, 0, 1]])
SHAPE = (18, 20, 13)


def patients(sizes=(60, 90, 0)):
    frame = simulate_tumours(np.random.default_rng(0), sizes, risks=(4, 3, 2, 1.2, 1))
    frame[list("xyz")] = frame[list("xyz")] // 10 * 10 + 5
    return frame.assign(id=[f"patient{number}" for number in range(len(frame))])


def indices(frame):
    return (
        nibabel.affines.apply_affine(np.linalg.inv(AFFINE), frame[list("xyz")].to_numpy())
        .round()
        .astype(int)
    )


def study(frame, **options):
    return analyse_brain(frame, **EARS | FEW | options)


def estimates(result):
    return {name: each["estimate"] for name, each in result.to_dict()["fit"]["parameters"].items()}


def save(path, voxels=None, affine=AFFINE, unit="mm"):
    data = np.full(SHAPE, voxels is None, np.uint8)
    for voxel in () if voxels is None else voxels:
        data[tuple(voxel)] = 1
    image = nibabel.Nifti1Image(data, affine)
    image.header.set_xyzt_units(unit)
    image.to_filename(path)
    return path


def test_the_two_groups_of_kde3d_differ(tmp_path):
    columns = ["--x", "x_mm", "--y", "y_mm", "--z", "z_mm", "--side", "group"]
    options = ["--left-ear=-85,0,0", "--right-ear=85,0,0", "--simulations", 199, "--bootstrap", 9]
    assert (
        command(
            "brain",
            TUMOURS,
            *columns,
            *options,
            "--seed",
            1,
            "--write",
            "json",
            "--out",
            tmp_path,
        )
        == 0
    )
    found = results(tmp_path)
    assert found["patients"] == {"left": 171, "right": 307, "both": 0} and not found["warnings"]
    assert by_test(found["tests"])["density_difference"]["p"] <= 0.01


def test_a_mirror_image_with_swapped_labels_only_inverts_rho():
    frame = patients()
    mirror = frame.assign(x=-frame["x"], side=frame["side"].map({"left": "right", "right": "left"}))
    first, second = (study(each, covariate="call_time").parameters for each in (frame, mirror))
    inverted = second["estimate"] ** np.where(second["parameter"] == "rho", -1, 1)
    assert first["estimate"].to_numpy() == pytest.approx(inverted.to_numpy(), rel=1e-4, abs=1e-5)


def test_row_order_cores_and_the_covariates_unit_change_nothing():
    frame, options = patients(), {"covariate": "call_time", "strata": "sex"}
    first = study(frame, **options)
    assert (
        study(frame.sample(frac=1, random_state=0), **options, jobs=2).to_dict() == first.to_dict()
    )
    hours = study(frame.assign(call_time=1000 * frame["call_time"]), **options).parameters
    scale = np.where(hours["parameter"] == "phi_call_time", 1000, 1)
    assert (hours["estimate"] * scale).to_numpy() == pytest.approx(
        first.parameters["estimate"].to_numpy(), rel=1e-4
    )


def test_millimetres_centimetres_indices_and_masks_agree_across_a_flipped_affine(tmp_path):
    frame, mask = patients(), save(tmp_path / "head.nii.gz")
    truth, voxels = estimates(study(frame)), indices(frame)
    assert (
        estimates(
            study(frame.assign(**{axis: frame[axis] / 10 for axis in "xyz"}), coordinates="cm")
        )
        == truth
    )
    for unit, start in (("voxel", 0), ("voxel1", 1)):
        table = pd.DataFrame(voxels + start, columns=list("ijk")).assign(side=frame["side"])
        assert estimates(study(table, coordinates=unit, mask=mask)) == truth
    in_metres = np.diag([0.001, 0.001, 0.001, 1]) @ AFFINE
    marks = [*voxels[:, None], [], [(3, 9, 5), (5, 9, 5)]]
    names = [
        save(tmp_path / f"{n}.nii.gz", each, *[(), (in_metres, "meter")][n % 2]).name
        for n, each in enumerate(marks)
    ]
    table = pd.DataFrame({"origin": names, "side": [*frame["side"], "left", "left"]})
    table.to_csv(tmp_path / "patients.csv", index=False)
    result = study(tmp_path / "patients.csv", bands="55.1mm,75.1mm,95.1mm,115.1mm")
    assert estimates(result) == pytest.approx(
        estimates(study(frame, bands="55.1mm,75.1mm,95.1mm,115.1mm")), rel=1e-5
    )
    assert [reason[:9] for reason in result.excluded["reason"]] == ["no origin", "several o"]
    kept = study(tmp_path / "patients.csv", centroid=True).tumours
    assert kept[list("xyz")].iloc[-1].to_numpy() == pytest.approx([45, -5, 25], abs=1e-3)


def test_rows_that_share_an_id_are_one_tumours_voxels():
    frame = patients()
    frame = pd.concat([frame, frame[:1].assign(y=frame["y"][0] + 10)])
    assert list(study(frame).excluded["id"]) == ["patient0"]
    assert study(frame, centroid=True).tumours.loc["patient0", "y"] == frame["y"].iloc[0] + 5


def test_volumes_lie_on_the_mask_with_left_on_the_left_and_the_study_repeats(tmp_path, visit):
    frame, out = patients((120, 150, 30)), tmp_path / "results"
    result = study(
        frame,
        mask=save(tmp_path / "head.nii"),
        covariate="call_time",
        out=out,
        simulations=99,
        curve="decreasing-bands",
    )

    def at(name, x):
        image = nibabel.load(out / f"{name}.nii.gz")
        assert image.shape == SHAPE and image.header.get_xyzt_units()[0] == "mm"
        assert np.allclose(image.get_sform(), AFFINE) and np.allclose(image.get_qform(), AFFINE)
        return image.get_fdata()[tuple(indices(pd.DataFrame({"x": [x], "y": 5, "z": 25}))[0])]

    for name in ("risk_left", "density_left", "dbm_score"):
        assert at(name, -45) > at(name, 45)
    assert (
        at("risk_right", 45) == at("risk", 45) == at("risk", -45) > 2 and at("risk_right", -45) == 1
    )
    assert np.nanmin(nibabel.load(out / "dbm_p.nii.gz").get_fdata()) <= 0.05
    found = results(out)
    assert len(found["models"]) == 5 and "rho_both" in found["with_both_sides"]["parameters"]
    assert list(by_test(found["tests"])) == ["likelihood_ratio", "covariate", "density_difference"]
    page = visit(out / "report.html")
    assert page.locator("img").count() == 9 and "recall bias" in page.inner_text("body")
    assert not any("patient1" in path.read_text("utf-8") for path in out.rglob("*.html"))
    assert "rho_both" not in (out / "public/report.html").read_text("utf-8")
    assert run_study(out, write="json").tests.equals(result.tests)
    with pytest.raises(InputError, match="no web map"):
        result.explore()


def test_small_band_counts_keep_the_curve_out_of_the_public_report(tmp_path):
    result = study(patients(), out=tmp_path, write="public", release=True)
    assert result.bands["other_ear"].min() < 11
    page = (tmp_path / "public/report.html").read_text("utf-8")
    assert "alpha_1" not in page and "fitted risk" not in page and "0 to 55 mm" not in page


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.replace({"left": "lft"}), {}, "side is not known"),
        (lambda f: f[f["side"] == "left"], {}, "no right-side user"),
        (lambda f: f.assign(**{a: f[a] / 10 for a in "xyz"}), {}, "like centimetres"),
        (lambda f: f.assign(y=f["y"] + 200), {}, "outside the head"),
        (lambda f: f.rename(columns=dict(zip("xyz", "ijk"))), {}, "voxel indices"),
        (lambda f: f.assign(call_time=f["call_time"] - 1), {"covariate": "call_time"}, "negative"),
        (lambda f: f.assign(id=np.arange(len(f)) % 7), {}, "two sides"),
        (None, {"left_ear": "-8.5,0,0", "right_ear": "8.5,0,0"}, "like centimetres"),
        (None, {"left_ear": None}, "`left_ear` is missing"),
        (None, {"bands": "5mm,80mm"}, "band is empty"),
        (None, {"bands": "55,75"}, "with a unit"),
        (None, {"coordinates": "voxel"}, "need `mask`"),
        (None, {"covariate": ["call_time", "y"]}, "`strata`"),
        (None, {"preferred_share": 0.3}, "above 0.5"),
    ],
)
def test_bad_input_is_refused_by_name(change, options, message):
    with pytest.raises(InputError, match=message):
        study(change(patients()) if change else patients(), **options)


def test_swapped_ears_and_stray_tumours_are_noticed(tmp_path):
    frame, swapped = patients(), {"left_ear": "85,0,0", "right_ear": "-85,0,0"}
    frame.loc[0, "x"] = 125
    result = study(frame, **swapped)
    said = " ".join(result.warnings)
    assert "ears may be swapped" in said and "away from the phone" in said
    assert list(result.excluded["reason"]) == ["outside the head"]
    with pytest.raises(InputError, match="swapped"):
        study(frame, **swapped, mask=save(tmp_path / "head.nii"))


def test_a_mask_that_leaves_left_and_right_in_doubt_is_refused(tmp_path):
    unplaced, torn = (
        nibabel.Nifti1Image(np.ones(SHAPE, np.uint8), each) for each in (None, AFFINE)
    )
    torn.set_qform(np.eye(4), 1)
    whole = save(tmp_path / "cut.nii.gz").read_bytes()
    (tmp_path / "cut.nii.gz").write_bytes(whole[: len(whole) - 20])
    unplaced.to_filename(tmp_path / "unplaced.nii")
    torn.to_filename(tmp_path / "torn.nii")
    for name, message in {
        "unplaced.nii": "no usable",
        "torn.nii": "disagree",
        "cut.nii.gz": "cannot be read",
    }.items():
        with pytest.raises(InputError, match=message):
            study(patients(), mask=tmp_path / name)


def test_a_handful_of_patients_gets_a_report_without_a_curve(tmp_path):
    result = study(patients((2, 2, 0)), out=tmp_path)
    assert result.to_dict()["fit"] is None and "No curve" in result.summary()


def test_the_command_line_reaches_the_covariate_forms_the_mixed_ears_and_merged_bands(tmp_path):
    frame = patients()
    frame = frame[np.hypot(np.hypot(85 - frame["x"].abs(), frame["y"]), frame["z"]) > 55]
    frame.to_csv(tmp_path / "far.csv", index=False)
    line = (
        "--left-ear=-85,0,0 --right-ear=85,0,0 --covariate call_time --covariate-form "
        "exponential --preferred-share 0.9"
    )
    effort = ["--simulations", 9, "--bootstrap", 0, "--seed", 1, "--write", "json"]
    assert (
        command("brain", tmp_path / "far.csv", *line.split(), *effort, "--out", tmp_path / "out")
        == 0
    )
    found = results(tmp_path / "out")
    assert "merged with its neighbour" in found["warnings"][0] and len(found["bands"]) == 4
    assert found["models"][3]["covariate_form"] == "exponential"
    mixed = next(row for row in found["misreporting"] if row["preferred_share"] == 0.9)
    assert found["fit"]["deviance"] == pytest.approx(mixed["deviance"])
    assert found["fit"]["deviance"] != pytest.approx(found["misreporting"][0]["deviance"])
