"""Every quantity that koilib reads from any table, with its headings.

A column is also found under its role's own name. Case, spaces and punctuation do not count.
"""

from dataclasses import replace

import numpy as np

from koilib.core.survey import CDPP_HOURS
from koilib.readers.tables import quantities as q
from koilib.readers.tables.quantities import NUMBER, TEXT, Quantity

CDPPS = tuple(f"rrmscdpp{hours:04.1f}".replace(".", "p") for hours in CDPP_HOURS)
CLARET = tuple(f"limbdark_coeff{n}" for n in (1, 2, 3, 4))
_BOTH = "{}_err {}_error {}_unc {}_uncertainty e_{} err_{} sigma_{}"
_PLUS = "{}_err_plus {}_err1 {}_err_upper E_{}"
_MINUS = "{}_err_minus {}_err2 {}_err_lower"
_LIMIT = TEXT.named("{}lim l_{} {}_limit")


def _error(value: Quantity, headings: str = f"{_BOTH} {{}}_err1") -> Quantity:
    return Quantity("a finite number", value.units, (-np.inf, np.inf), ranked=True).named(headings)


_STARS = {
    "id": TEXT.named(
        "kepid kic ticid tic epic star_id epic_number tid hostname source_id gaia_id gaia_dr3_id",
        kepler_stars="kepid",
        k2_stars="epic_number",
        tic="TIC ticid ID",
    ),
    "star_radius": q.STELLAR_RADIUS.named(
        "st_rad rstar stellar_radius star_radius host_radius srad r(Rsun) rad(Rsun) radius(Rsun)",
        kepler_stars="radius",
        k2_stars="k2_rad",
        tic="rad",
        koi="koi_srad",
        archive="st_rad",
        exofop="Stellar_Radius(R_Sun)",
    ),
    "star_radius_err": _error(q.STELLAR_RADIUS),
    "star_radius_err_minus": _error(q.STELLAR_RADIUS, _MINUS),
    "star_mass": q.STELLAR_MASS.named(
        "st_mass mstar stellar_mass star_mass m(Msun)",
        kepler_stars="mass",
        k2_stars="k2_mass",
        tic="mass",
        koi="koi_smass",
        archive="st_mass",
        exofop="Stellar_Mass(M_Sun)",
    ),
    "teff": replace(q.TEFF, ranked=True).named(
        "st_teff teff", k2_stars="k2_teff", koi="koi_steff", exofop="Stellar_Eff_Temp(K)"
    ),
    "teff_source": TEXT.named(
        "teff_prov teff_provenance teff_flag teff_method teff_origin teff_ref st_teff_prov"
    ),
    "radius_source": TEXT.named(
        "radius_prov radius_provenance radius_method rad_flag rad_prov logg_prov"
    ),
    "logg": NUMBER.named("koi_slogg st_logg Stellar_log(g)(cgs)"),
    "kepmag": NUMBER.named("koi_kepmag sy_kepmag"),
    "u1": q.LIMB_DARKENING.named(koi="koi_ldm_coeff1"),
    "u2": q.LIMB_DARKENING.named(koi="koi_ldm_coeff2"),
    "cdpp": q.CDPP.named("cdpp3", kepler_stars="rrmscdpp03p0"),
    "st_quarters": TEXT.named("quarters"),
    "tic_disposition": TEXT.named(tic="disposition Disp"),
    "dutycycle": q.PROBABILITY,
    "dist": q.PARSECS,
    **dict.fromkeys(("days_observed", "dataspan"), q.DAYS),
    **dict.fromkeys(("ra", "dec"), q.DEGREES),
    **dict.fromkeys(CDPPS, q.CDPP),
    **dict.fromkeys(("cdppslplong", "cdppslpshrt", "kmag", *CLARET), NUMBER),
}

_PLANETS = {
    "name": TEXT.named(
        "kepoi_name koi pl_name toi planet planet_name candidate",
        koi="kepoi_name",
        toi="toi",
        archive="pl_name epic_candname",
        exofop="CTOI TOI",
    ),
    "host": TEXT.named("host_id star_id"),
    "period": q.PERIOD.named(
        "per porb orbital_period p(d) p(h)",
        koi="koi_period[days]",
        archive="pl_orbper[days]",
        exofop="Period(days)",
    ),
    "radius": q.PLANET_RADIUS.named(
        "rp planet_radius prad rpl rplanet radp planetary_radius pl_radius "
        "r(Rearth) r(Rjup) rad(Rearth) rad(Rjup)",
        koi="koi_prad",
        archive="pl_rade pl_radj[Rjup] pl_rads[Rsun]",
        exofop="Planet_Radius(R_Earth) Radius(R_Earth)",
    ),
    "radius_err": q.RADIUS_ERROR.named(f"{_BOTH} radius_error"),
    "radius_err_plus": q.RADIUS_ERROR.named(f"{_PLUS} koi_prad_err1[Rearth] pl_radeerr1[Rearth]"),
    "radius_err_minus": q.SIGNED_ERROR.named(f"{_MINUS} koi_prad_err2[Rearth] pl_radeerr2[Rearth]"),
    "radius_ratio": NUMBER.named("koi_ror pl_ratror ror rprs rp_rstar Rad_p/Rad_s"),
    "insolation": q.INSOLATION.named(
        koi="koi_insol", archive="pl_insol", exofop="Planet_Insolation Insolation"
    ),
    "fpp": q.PROBABILITY.named("fpp_prob"),
    "fpp_prior": q.OCCURRENCE,
    "reliability": q.PROBABILITY,
    "total_reliability": q.PROBABILITY,
    "mes": NUMBER.named("koi_max_mult_ev"),
    "disposition": replace(TEXT, ranked=False).named(
        "k2c_disp disp",
        koi="koi_pdisposition koi_disposition",
        toi="tfopwg_disp",
        archive="disposition",
        exofop="TFOPWG_Disposition",
    ),
    "second_disposition": TEXT.named(
        koi="koi_disposition", exofop="User_Disposition TESS_Disposition"
    ),
    "discoverymethod": TEXT.named("pl_discmethod"),
    **dict.fromkeys(("default_flag", "tran_flag"), TEXT),
    **dict.fromkeys(("radius_limit", "period_limit"), _LIMIT),
}

_SIGNALS = {
    "epoch": NUMBER.named("koi_time0bk[BKJD] koi_time0 pl_tranmid transit_epoch t0"),
    "depth": q.DEPTH.named(
        "transit_depth depth_ppm[ppm]",
        koi="koi_depth[ppm]",
        toi="pl_trandep[ppm]",
        archive="pl_trandep[%]",
    ),
    "duration": q.DURATION.named(
        "transit_duration t14", koi="koi_duration", archive="pl_trandurh pl_trandur"
    ),
    "impact": q.NOT_NEGATIVE.named("impact_param", koi="koi_impact", archive="pl_imppar"),
    "snr": q.NOT_NEGATIVE.named(koi="koi_model_snr", exofop="Planet_SNR"),
    "depth_err": _error(q.DEPTH),
    "duration_err": _error(q.DURATION),
    "impact_err": _error(NUMBER, _BOTH),
    "impact_err_plus": _error(NUMBER, _PLUS),
    "impact_err_minus": _error(NUMBER, _MINUS),
    "centroid_err": _error(q.ARCSECONDS, "koi_dikco_msky_err"),
    "exclusion_radius": q.ARCSECONDS,
    **dict.fromkeys(("secondary_limit", "odd_even_limit"), _error(q.DEPTH, "")),
    "files": TEXT.named("file"),
}


def _on_a_grid(value: Quantity, names: str, forms: str = "{}") -> Quantity:
    """Return a quantity whose headings are each name in each form, or else its logarithm."""
    headings = [
        log + form.format(name)
        for log in ("", "log10_", "log_", "ln_")
        for form in forms.split()
        for name in names.split()
    ]
    return replace(value, ranked=True, headings=headings)


_PERIODS = "period per porb orbital_period periods p"
_RADII = "rp planet_radius prad rpl rplanet radp planetary_radius pl_radius radius radii rad r"
_CENTRES = (
    "inj_{} {}_inj injected_{} {}_injected true_{} {}_true {} {}_bin {}_bins {}_grid {}_axis "
    "{}_mid {}_centre {}_center {}_centres {}_centers {}_bin_centers {}_edges {}_bin_edges"
)
_LOWER = "{}_min {}_lo {}_low {}_lower {}_left {}1 min_{}"
_UPPER = "{}_max {}_hi {}_high {}_upper {}_right {}2 max_{}"
_SEARCHES = {
    "grid_period": _on_a_grid(q.PERIOD, _PERIODS, _CENTRES),
    "period_min": _on_a_grid(q.PERIOD, _PERIODS, _LOWER),
    "period_max": _on_a_grid(q.PERIOD, _PERIODS, _UPPER),
    "grid_radius": _on_a_grid(q.PLANET_RADIUS, _RADII, _CENTRES),
    "radius_min": _on_a_grid(q.PLANET_RADIUS, _RADII, _LOWER),
    "radius_max": _on_a_grid(q.PLANET_RADIUS, _RADII, _UPPER),
    "grid_efficiency": _on_a_grid(
        q.PROBABILITY,
        "efficiency detection_efficiency detect_eff fsnr completeness recovery recovery_fraction "
        "recovery_rate sensitivity fraction eta pdet",
    ),
    "total_efficiency": _on_a_grid(q.PROBABILITY, "total_efficiency ftot"),
    "threshold": q.NOT_NEGATIVE.named("mes"),
    "efficiency": replace(q.PROBABILITY, ranked=True).named("completeness recovery fraction eta"),
    "injected": q.NOT_NEGATIVE.named("n_injected n_inj"),
    "recovered": q.NOT_NEGATIVE.named(
        "n_recovered n_rec found detected is_recovered is_found is_detected"
    ),
}

_RELATIVE = [f"{kind}_flux" for kind in ("normalized", "normalised", "norm", "relative", "rel")]
_CURVES = {
    # Barycentric ones first. A fold's time_original is its time before folding.
    "time": NUMBER.named(
        "time_original bjd_tdb bjd tmid_bjd bjd_time time_bjd bjd_mid bkjd time_bkjd btjd "
        "time_btjd tbjd barytime bmjd bjd_utc time hjd hjd_utc rjd time_rjd jd_utc jd mjd "
        "time_mjd mjd_time t date"
    ),
    "flux": NUMBER.named(
        f"flux {' '.join(_RELATIVE)} rel_flux_t1 flux_ppm flux_ppt flux_percent flux_1 pdcsap_flux "
        "fcor corrected_flux corr_flux flux_corr det_flux kspsap_flux detrended_flux cal_psf_flux "
        "cal_aper_flux sap_flux irm1[mag] mag magnitude dmag delta_mag diff_mag rel_mag mmag "
        "vmag rmag imag gmag bmag zmag tmag"
    ),
    "flux_err": NUMBER.named(
        f"{_BOTH} error_{{n}} ire{{n}}[mag] flux_error e_flux flux_unc ferr fraw_err "
        "flux_err_ppm flux_err_ppt flux_err_percent rel_flux_err_t1 mag_err mag_error merr e_mag "
        f"err error sigma uncertainty {' '.join(f'{relative}_err' for relative in _RELATIVE)}"
    ),
    "quality": TEXT.named("sap_quality tess_flags irq1"),
    "rejected": TEXT.named("moving tglc_flags event"),
    "pointing": NUMBER.named("trposi trposi_1 trend_p trend_p_1"),
    "exposure": replace(NUMBER, units=q.PERIOD.units).named("exptime exposure_time texp timedel"),
    "star": TEXT.named("kepid keplerid kic epic ticid tic targetid star_name"),
    "band": TEXT.named("filter filt instrument inst"),
}

REGISTRY: dict[str, Quantity] = _STARS | _PLANETS | _SIGNALS | _SEARCHES | _CURVES


def roles(*names: str) -> dict[str, Quantity]:
    """Return a table's columns. ``radius=star_radius`` gives a quantity another name there."""
    pairs = (entry.partition("=") for entry in " ".join(names).split())
    return {role: REGISTRY[quantity or role] for role, _, quantity in pairs}
