"""The paper's 130 planet candidates, and what was published about them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from koilib.core.survey import Planets
from koilib.datasets.downloads import fetch
from koilib.datasets.paper_stars import catalogue
from koilib.occurrence.habitable import insolation
from koilib.readers.identifiers import planet_key

_TABLE, _FITS = "rkde_table.tex", "nexsci.all.20141111.dat"
FILES = (_TABLE, _FITS)
#: Systems whose radii Table 1 appears to list in period order, not by KOI number.
MISORDERED = ("248", "255", "571")


@cache
def printed_table() -> pd.DataFrame:
    """Return Table 1 as printed, by KOI. Its ``eta_disc`` and ``weight`` are for comparison."""
    names = ["name", "radius", "plus", "minus", "eta_disc", "fpp", "weight"]
    cells = pd.read_csv(fetch(_TABLE), sep="&", names=names, dtype=str)
    plain = cells.replace(r"\\tablenotemark\{.\}|\\\\|\s", "", regex=True).set_index("name")
    return plain.astype(float).assign(
        fpp_calculated=~cells.fpp.str.contains("{c}", regex=False).to_numpy()
    )


@cache
def pipeline_fits() -> pd.DataFrame:
    """Return the period, host and stellar radius of every KOI of November 2014, by KOI."""
    columns = ["KOI", "KID", "P", "Rp", "Rstar", "Rstarerr"]
    return pd.read_csv(fetch(_FITS), sep="|", usecols=columns, dtype={"KOI": str}).set_index("KOI")


def planets(correct_table: bool = False) -> Planets:
    """Return the 130 candidates, with the `MISORDERED` systems' radii reassigned if asked."""
    table = printed_table()
    fits = pipeline_fits().loc[table.index]
    radii = table[["radius", "plus", "minus"]].copy()
    for system in MISORDERED if correct_table else ():
        members = fits.P[fits.index.str.startswith(f"{system}.")]
        radii.loc[members.sort_values().index] = radii.loc[sorted(members.index)].to_numpy()
    hosts = catalogue().table.reindex(fits.KID)
    return Planets(
        name=table.index.to_numpy(str),
        period=fits.P.to_numpy(),
        radius=radii.radius.to_numpy(),
        radius_err_plus=radii.plus.to_numpy(),
        radius_err_minus=radii.minus.to_numpy(),
        fpp=table.fpp.to_numpy(),
        fpp_calculated=table.fpp_calculated.to_numpy(),
        host=fits.KID.to_numpy(str),
        host_teff=hosts.teff.to_numpy(),
        insolation=insolation(
            *(c.to_numpy() for c in (fits.P, hosts.radius, hosts.mass, hosts.teff))
        ),
    )


def with_later_fpps(sample: Planets) -> Planets:
    """Give planets the FPPs of Morton et al. (2016) and the priors that those assumed.

    A candidate that was dispositioned a false positive gets 1. One with no FPP is marked as not
    calculated.
    """
    table = pd.read_csv(fetch("fpp_final_table.csv"), usecols=["koi", "fp", "FPP", "disposition"])
    table = table.set_index(table.koi.map(planet_key)).reindex(sample.name)
    rejected = (table.disposition == "FALSE POSITIVE").to_numpy()
    calculated = (table.FPP.notna() & table.fp.notna()).to_numpy()
    return replace(
        sample,
        fpp=np.where(rejected, 1.0, np.where(calculated, table.FPP, 0.0)),
        fpp_prior=table.fp.to_numpy(),
        fpp_calculated=calculated & ~rejected,
    )


def published_radius_function() -> pd.DataFrame:
    """Return the authors' de-biased ``rate`` and its band by ``radius``, for comparison alone."""
    names = ["radius", "rate", "high", "low"]
    return pd.read_csv(fetch("radfn_tabulated_errors.txt"), sep=r"\s+", names=names)


def published_periods() -> pd.DataFrame:
    """Return the authors' ``density`` per dex by ``period``, for comparison alone."""
    log_period, density = np.loadtxt(fetch("logp_distribution_tabulated.txt"), unpack=True)
    return pd.DataFrame({"period": 10**log_period, "density": density})
