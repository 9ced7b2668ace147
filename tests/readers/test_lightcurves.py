import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table
from support import light_curve

import koilib
from koilib import InputError, read_light_curve
from koilib.core.constants import LONG_CADENCE

CURVE = light_curve(days=5)


def frame(time="time", shift=0.0, flux=CURVE.flux):
    return pd.DataFrame({time: CURVE.time + shift, "flux": flux, "flux_err": CURVE.error})


def check(found):
    assert found.time == pytest.approx(CURVE.time, abs=1e-6)
    assert found.flux / np.median(found.flux) == pytest.approx(CURVE.flux / np.median(CURVE.flux))
    assert found.exposure == pytest.approx(LONG_CADENCE, rel=1e-4)


@pytest.mark.parametrize(
    ("heading", "shift", "note"),
    [
        ("time", 0, "read as BKJD"),
        ("time", 2454833, "read as BJD"),
        ("time", 54832.5, "read as MJD"),
        ("MJD", 54832.5, ""),
        ("Time (BJD - 2400000)", 54833, ""),
        ("btjd", -2167, ""),
    ],
)
def test_time_systems_are_recognised_and_noted(heading, shift, note, tmp_path):
    frame(heading, shift).to_csv(tmp_path / "lc", index=False)
    found = read_light_curve(tmp_path / "lc")
    check(found)
    assert note in " ".join(found.warnings if heading == "time" and "MJD" in note else found.notes)


def test_an_unclear_time_system_is_asked_for(tmp_path):
    frame(shift=-2167).to_csv(tmp_path / "lc", index=False)
    with pytest.raises(InputError, match=r"unclear\. Name it with --time-system"):
        read_light_curve(tmp_path / "lc")
    check(read_light_curve(tmp_path / "lc", time_system="btjd"))


def test_text_and_ipac(tmp_path):
    frame(flux=CURVE.flux - 1).to_csv(tmp_path / "bare", sep=" ", header=False, index=False)
    frame().iloc[::-1].to_csv(
        tmp_path / "german", sep=";", decimal=",", encoding="utf-16", index=False
    )
    Table.from_pandas(frame(flux=5000 * CURVE.flux)).write(tmp_path / "ipac", format="ascii.ipac")
    for name in ("bare", "german", "ipac"):
        check(read_light_curve(tmp_path / name))
    twice = read_light_curve([tmp_path / "bare"] * 2)
    assert f"Dropped {len(CURVE.time)} points whose time repeats" in twice.notes[-1]


@pytest.mark.parametrize("lost", [3, 15])
def test_truncated_text_earns_a_warning(lost, tmp_path):
    text = frame().to_csv(index=False, float_format="%.8f")
    (tmp_path / "whole").write_text(text.rstrip())
    (tmp_path / "cut").write_text(text[:-lost])
    assert not read_light_curve(tmp_path / "whole").warnings
    assert "may be truncated" in read_light_curve(tmp_path / "cut").warnings[0]


def write_fits(path, star=1):
    quality = np.zeros(len(CURVE.time), np.int32)
    quality[:4] = 32, 128, 16, 2 | 16
    table = fits.BinTableHDU(
        Table(
            {
                "TIME": CURVE.time,
                "SAP_FLUX": 0 * CURVE.flux,
                "PDCSAP_FLUX": 9 * CURVE.flux,
                "SAP_QUALITY": quality,
            }
        )
    )
    table.header.update(BJDREFI=2454833, TIMEDEL=LONG_CADENCE, KEPLERID=star)
    table.writeto(path)
    return path


def test_quality_masks_drop_their_named_flags(tmp_path):
    path = write_fits(tmp_path / "a.fits")
    check(read_light_curve(path, "none"))
    assert read_light_curve(path).time[:2].tolist() == CURVE.time[1:3].tolist()
    assert "3 are flagged by the hard quality mask" in read_light_curve(path, "hard").notes[0]


def test_bad_files_are_explained(tmp_path):
    whole = write_fits(tmp_path / "a.fits").read_bytes()
    for size in (100, 2880, 6000, len(whole) - 2880, len(whole) - 5):
        (tmp_path / "cut.fits").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"cut\.fits is a truncated"):
            read_light_curve(tmp_path / "cut.fits")
    frame(flux=np.nan).to_csv(tmp_path / "nan.csv", index=False, na_rep="nan")
    with pytest.raises(InputError, match=r"nan\.csv has too few usable points: kept 0"):
        read_light_curve(tmp_path / "nan.csv")
    with pytest.raises(InputError, match="different stars"):
        read_light_curve([tmp_path / "a.fits", write_fits(tmp_path / "b.fits", star=2)])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"TIC_ID": 111}, {"TIC_ID": 222}),
        ({"TIC_ID": 111}, {"TICID": 222}),
        ({"TARGNAME": "WASP-18"}, {"TARGNAME": "WASP-19"}),
        ({"CEN_RA": 10.0, "CEN_DEC": 5.0}, {"RA_TARG": 100.0, "DEC_TARG": 5.0}),
    ],
)
def test_files_of_different_stars_are_not_joined(tmp_path, rng, first, second):
    from astropy.io import fits
    from astropy.table import Table

    def write(name, keywords, start):
        data = Table({"bkjd": start + np.arange(200) / 48, "flux": rng.normal(1, 1e-3, 200)})
        primary = fits.PrimaryHDU(header=fits.Header(keywords))
        fits.HDUList([primary, fits.BinTableHDU(data)]).writeto(tmp_path / name)
        return tmp_path / name

    paths = [write("a.fits", first, 130), write("b.fits", second, 140), write("c.fits", first, 150)]
    assert len(koilib.read_light_curve(paths[::2]).time) == 400
    with pytest.raises(koilib.InputError, match="different stars"):
        koilib.read_light_curve(paths[:2])
