"""The samples of stars of the `dr25` data set, and NASA's tables of their detection.

The listed temperatures of planets' hosts were measured again, and other stars' were not. So
`M_phot` and `K_phot` are cut on absolute magnitude, which was measured alike for all.
"""

from functools import cache

import numpy as np
import pandas as pd

from koilib.completeness.pipeline import DetectionModel
from koilib.core.masses import dwarf_masses
from koilib.core.survey import CDPP_HOURS, Stars
from koilib.core.types import Array
from koilib.datasets.downloads import fetch

#: The absolute K magnitude at which each type of dwarf begins. It is midway between the means of
#: that type and of the one before, in version 2024.05.15 of Mamajek's dwarf sequence, which
#: continues Table 5 of Pecaut & Mamajek (2013, ApJS 208, 9).
TYPE_BEGINS = {"K0": 3.76, "K5": 4.322, "K8": 4.88, "M0": 5.08, "M0.5": 5.255, "M1": 5.5}
#: The range of that magnitude in each photometric sample.
_MAGNITUDES = {
    "M_phot": (TYPE_BEGINS["M0"], np.inf),
    "K_phot": (TYPE_BEGINS["K0"], TYPE_BEGINS["M0"]),
}
#: The file of each published sample. The photometric ones are cut from the first two.
FILES = {
    "M": "dr25_stellar_supp_gaia_clean_M.txt.zip",
    "K": "dr25_stellar_supp_gaia_clean_K.txt.zip",
    "M2": "q1q17_dr25_gaia_m.jld",
}
NAMES = {
    "M_phot": "Bryson's cleaned stars that are as faint in the K band as M dwarfs",
    "K_phot": "Bryson's cleaned stars that are as faint in the K band as K dwarfs",
    "M": "the M dwarfs of Bryson's tutorial, listed as under 3,900 K",
    "K": "the K dwarfs of Bryson's tutorial, listed as 3,900 to 5,300 K",
    "M2": "Hsu's M dwarfs",
}
#: The samples that were cut on listed temperature, and what to use in their place.
BY_TEMPERATURE = {"M": "M_phot", "K": "K_phot"}
MODEL_FILES = (
    "detectEffData_alpha_base_02272017.txt",
    "detectEffData_alpha12_SlopeLongShort_02272017.txt",
    "detectEffData_alpha12_02272017.h5",
)
_CDPP = [f"rrmscdpp{hours:04.1f}".replace(".", "p") for hours in CDPP_HOURS]
_LIMB = [f"limbdark_coeff{n}" for n in range(1, 5)]
_COLUMNS = [
    *("kepid", "teff", "mass", "radius", "radius_err1", "radius_err2", "dataspan", "dutycycle"),
    *("cdppslplong", "cdppslpshrt", "kmag", "D", "Teff", "st_quarters", *_CDPP, *_LIMB),
    *("teff_prov", "kepmag", "jmag", "AV", "phot_g_mean_mag", "ks_m"),
]


def read_julia_table(name: str) -> pd.DataFrame:
    """Read a downloaded Julia data frame: HDF5 references to its columns, and to their names."""
    import h5py

    with h5py.File(fetch(name)) as file:
        columns, index = (file[reference][()] for reference in file["stellar_catalog"][()])
        names = [part[0].decode() for part in file[index[1]][()]]
        arrays = [file[column][()] for column in columns]
        # A column that may have gaps is one more reference away.
        arrays = [file[array[0]][()] if array.dtype.names else array for array in arrays]
    return pd.DataFrame(dict(zip(names, arrays, strict=True)))


def files(sample: str) -> list[str]:
    """Return the names of the downloads that a sample is made from."""
    return [FILES["M"], FILES["K"]] if sample in _MAGNITUDES else [FILES[sample]]


def absolute_k(rows: pd.DataFrame) -> pd.Series:
    """Return the absolute K magnitude of a table's stars, from 2MASS and Gaia's distance."""
    return rows.kmag - 5 * np.log10(rows.D / 10)


@cache
def table(sample: str) -> pd.DataFrame:
    """Return the columns that we use of a sample's table, by KIC number; NaN where it has none."""
    if sample in _MAGNITUDES:
        cleaned = pd.concat([table("M"), table("K")]).sort_index()
        return cleaned[absolute_k(cleaned).between(*_MAGNITUDES[sample], inclusive="right")]
    if sample == "M2":
        return read_julia_table(FILES[sample]).reindex(columns=_COLUMNS).set_index("kepid")
    path = fetch(FILES[sample])
    rows = pd.read_csv(path, usecols=lambda name: name in _COLUMNS, dtype={"st_quarters": str})
    return rows.set_index("kepid")


def _quadratic(four_term: Array) -> Array:
    """Return the u1 and u2 (rows) that fit each four-term law best, over the star's disc."""
    mu = np.sqrt(1 - (np.arange(50) + 0.5) / 50)[:, None]
    terms = np.linalg.lstsq(np.c_[1 - mu, (1 - mu) ** 2], 1 - mu ** (np.arange(1, 5) / 2))[0]
    return terms @ four_term.T


def stars(sample: str = "M", tabulated_masses: bool = False) -> Stars:
    """Return one of the samples of stars.

    Parameters
    ----------
    sample : str
        ``M_phot`` or ``K_phot`` for Bryson's stars by absolute magnitude, ``M`` or ``K`` for the
        same by listed temperature, or ``M2`` for Hsu's.
    tabulated_masses : bool
        Keep Bryson's masses, which predate the Gaia radii beside them. By default they are
        replaced by `dwarf_masses`. Hsu's already agree with their radii.
    """
    return to_stars(table(sample), tabulated_masses)


def to_stars(rows: pd.DataFrame, tabulated_masses: bool = False) -> Stars:
    """Return any rows of a `table` as stars; `tabulated_masses` is as in `stars`."""
    radius, mass = rows.radius.to_numpy(), rows.mass.to_numpy()
    magnitude = absolute_k(rows).to_numpy()
    u1, u2 = _quadratic(rows[_LIMB].to_numpy())
    return Stars(
        id=rows.index.to_numpy().astype(str),
        radius=radius,
        mass=mass if tabulated_masses else dwarf_masses(radius, mass, magnitude),
        cdpp=rows.rrmscdpp03p0.to_numpy(),
        days_observed=(rows.dataspan * rows.dutycycle).to_numpy(),
        teff=rows.teff.to_numpy(float),
        u1=u1,
        u2=u2,
        cdpp_by_duration=rows[_CDPP].to_numpy(),
        dataspan=rows.dataspan.to_numpy(),
        dutycycle=rows.dutycycle.to_numpy(),
        slope_long=rows.cdppslplong.to_numpy(),
        slope_short=rows.cdppslpshrt.to_numpy(),
        limb_darkening=rows[_LIMB].to_numpy(),
        absolute_k=magnitude,
        teff_source=rows.teff_prov.to_numpy(str, na_value=""),
    )


def radius_errors(sample: str) -> Array:
    """Return the fractional error of each star's radius, in the order of `stars`."""
    return fractional_errors(table(sample))


def fractional_errors(rows: pd.DataFrame) -> Array:
    """Return the fractional error of the radius in any rows of a `table`."""
    return ((rows.radius_err1 - rows.radius_err2) / 2 / rows.radius).to_numpy()


@cache
def dr25_model() -> DetectionModel:
    """Return NASA's detection model for DR25 (Burke & Catanzarite 2017), downloading 0.1 MB."""
    import h5py

    base, by_slope = (np.loadtxt(fetch(name)) for name in MODEL_FILES[:2])
    mes, radius = (np.unique(column) for column in base.T[:2])
    long, short = (np.unique(column) for column in by_slope.T[1:3])
    with h5py.File(fetch(MODEL_FILES[2])) as file:
        # The fits are on a finer grid of MES, which includes the tables' nodes.
        nodes = np.abs(file["mesValues"][()] - mes[:, None]).argmin(axis=1)
        coefficients, order = file["fitCoeffs"][()][:, nodes], file["fitOrder"][()][:, nodes]
        longest, middle = file["hghPers"][()], file["midPers"][()]
    coefficients[order < 2, :2] = 0
    return DetectionModel(
        mes,
        radius,
        base[:, 2].reshape(len(mes), -1).T,
        (long, short),
        by_slope[:, 3].reshape(len(mes), len(long), -1).transpose(1, 2, 0),
        longest,
        middle,
        coefficients,
    )
