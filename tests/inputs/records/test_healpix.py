import numpy as np
import pytest
from astropy.io import fits
from helpers import FIELD_DATA, cli, needs_field_data, refusal, run, solve, write_hdf5

import calul

PIXELS = np.arange(3072)
X, SIGMA = np.sin(PIXELS), 1 + PIXELS / 3072
NONE = {"method": "none"}


def write_map(name, columns, form="1024D", **keywords):
    """As healpy does."""
    header = fits.Header({"PIXTYPE": "HEALPIX", "ORDERING": "NESTED", "NSIDE": 16, "INDXSCHM": "IMPLICIT"} | keywords)
    stored = [
        fits.Column(
            label, "J" if label == "PIXEL" else form, array=values.reshape(-1, 1024) if form == "1024D" else values
        )
        for label, values in columns.items()
    ]
    fits.BinTableHDU.from_columns(stored, header).writeto(name, overwrite=True)
    return name


def pair(**keywords):
    return {"point_estimate": write_map("x.fits", {"T": X}, **keywords), "sigma": write_map("s.fits", {"T": SIGMA})}


def test_a_pair_or_columns_keep_the_files_order():
    expected = solve({"H1L1": (X, SIGMA)}, "none").upper_limit
    np.save("x.npy", X), np.save("s.npy", SIGMA)
    for source in (
        pair(COORDSYS="G"),
        write_map("both.fits", {"SIGMA": SIGMA, "POINT_ESTIMATE": X}, COORDSYS="GALACTIC"),
        {
            "file": write_map("iq.fits", {"I": X, "Q": SIGMA}),
            "columns": {"point_estimate": "I", "sigma": 2},
            "frame": "galactic",
        },
        {"point_estimate": "x.npy", "sigma": "s.npy", "ordering": "nested", "frame": "galactic"},
        write_hdf5("map.h5", {"point_estimate": X, "sigma": SIGMA}, nest=True, coordsys="G"),
    ):
        result = run(input={"H1L1": source}, calibration=NONE)
        assert np.array_equal(result.upper_limit, expected) and not result.warnings
        assert (result["healpix/ordering"], result["healpix/frame"]) == ("NESTED", "G")
    assert "HEALPix NESTED, galactic" in cli("show", "config.result.h5").stdout
    assert "columns I, Q" in refusal(input={"H1L1": "iq.fits"})
    assert "cannot tell which" in refusal(input={"H1L1": {"point_estimate": "iq.fits", "sigma": "s.fits"}})


def test_pixels_without_data():
    seen = PIXELS[::-3]
    columns = {"PIXEL": seen, "point_estimate": X[seen], "sigma": SIGMA[seen]}
    unseen = {"point_estimate": np.where(np.isin(PIXELS, seen), X, -1.6375e30), "sigma": SIGMA}
    for name in (write_map("part.fits", columns, "D", INDXSCHM="EXPLICIT"), write_map("whole.fits", unseen, "E")):
        found = run(input={"H1L1": name}, calibration=NONE)["point_estimate"]
        assert np.allclose(found[seen], X[seen]) and np.isnan(found).sum() == 2048
    assert "do not fit its pixels" in refusal(input={"H1L1": write_map("wrong.fits", unseen, NSIDE=32)})


def test_orders_and_frames_must_agree():
    assert "both as RING and as NESTED" in refusal(input={"H1L1": pair(ORDERING="RING")})
    sources = {"H1L1": pair(COORDSYS="C"), "H1V1": "own.h5"}
    for stated, message in (({"ordering": "ring"}, "H1L1 NESTED, H1V1 RING"), ({"frame": "G"}, "H1L1 C, H1V1 G")):
        calul.write_input("own.h5", {"H1V1": (X, SIGMA)} | stated)
        assert message in refusal(input=sources)
    calul.write_input("own.h5", {"H1V1": (-X, SIGMA)})
    (warning,) = run(input=sources, calibration=NONE).warnings
    assert "no ordering is stated for the pixels of H1V1" in warning


def test_the_python_api_states_an_order():
    assert solve({"H1L1": (X, SIGMA), "ordering": "nested"}, "none")["healpix/ordering"] == "NESTED"
    with pytest.raises(calul.InputError, match="ring or nested"):
        solve({"H1L1": (X, SIGMA), "ordering": "spiral"})


@needs_field_data
def test_healpys_own_files():
    files = {name: str(FIELD_DATA / f"healpix/{name}.fits") for name in ("point_estimate", "sigma")}
    result = run(input={"H1L1": files}, calibration=NONE)
    assert np.array_equal(result["sigma"], fits.getdata(files["sigma"])["T"]) and result["healpix/ordering"] == "NESTED"
