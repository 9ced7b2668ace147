"""The depths, durations and shapes of the data sets' candidates, under koilib's column names."""

import pandas as pd

from koilib.datasets import dr25, paper_planets, paper_stars
from koilib.datasets.downloads import fetch

CANDIDATES = dr25.CANDIDATES
_FINAL = [
    *("period", "depth", "depth_err", "duration", "duration_err", "snr"),
    *("impact", "impact_err_plus", "impact_err_minus", "centroid_err", "u1", "u2"),
    *("teff", "logg", "star_radius", "star_radius_err", "star_mass", "kepmag", "ra", "dec"),
]
_OF_2014 = {
    "P": "period",
    "Tdepth": "depth",
    "Tdeptherr": "depth_err",
    "tdur": "duration",
    "tdurerr": "duration_err",
    "SN": "snr",
    "b": "impact",
    "berr1": "impact_err_plus",
    "berr2": "impact_err_minus",
    "limb1": "u1",
    "limb2": "u2",
    "teff": "teff",
    "logg": "logg",
    "Rstar": "star_radius",
    "Rstarerr": "star_radius_err",
    "Mstar": "star_mass",
    "RA": "ra",
    "DEC": "dec",
}


def final_catalogue() -> pd.DataFrame:
    """Return the signals and stars of the DR25 candidates, by KOI."""
    return dr25.candidates()[_FINAL].rename_axis("name")


def paper() -> pd.DataFrame:
    """Return those of the paper's candidates: DR25's if it lists them, or else those of 2014."""
    names, final = paper_planets.printed_table().index, final_catalogue()
    listed = names.isin(final.index)
    table = pd.read_csv(fetch(paper_planets.FILES[1]), sep="|", dtype={"KOI": str})
    table = table.set_index("KOI").loc[names[~listed]]
    # That catalogue gives right ascension in hours, and its "Kepmag" is not Kepler's magnitude.
    kepmag = paper_stars.catalogue().table.kepmag.reindex(table.KID).to_numpy()
    earlier = table[list(_OF_2014)].rename(columns=_OF_2014).assign(ra=15 * table.RA, kepmag=kepmag)
    return pd.concat([final.loc[names[listed]], earlier]).loc[names].rename_axis("name")
