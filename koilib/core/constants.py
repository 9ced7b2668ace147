"""Physical constants (IAU 2015 nominal values) and facts about Kepler.

They are written out because importing astropy would take longer than an estimate does.
The tests hold them to ``astropy.constants``.
"""

import math

SOLAR_RADIUS = 6.957e8  # m
EARTH_RADIUS = 6.3781e6  # m
SOLAR_GM = 1.3271244e20  # m³/s²
SOLAR_TEFF = 5772.0  # K
DAY = 86400.0  # s
YEAR = 365.25  # days

#: Rp/R* of an Earth-sized planet crossing the Sun.
EARTH_SUN_RATIO = EARTH_RADIUS / SOLAR_RADIUS
#: a/R* of a one-day orbit about the Sun.
ONE_DAY_ORBIT = (SOLAR_GM * DAY**2 / (4 * math.pi**2)) ** (1 / 3) / SOLAR_RADIUS
#: log10 of the Sun's surface gravity in cm/s².
SOLAR_LOGG = math.log10(100 * SOLAR_GM / SOLAR_RADIUS**2)

#: Days that the paper (§3.2) counts for each of the quarters Q1 to Q17; Q17 was as short as Q1.
QUARTER_DAYS = (33.0, *[90.0] * 15, 33.0)
#: Kepler's long-cadence exposure, in days.
LONG_CADENCE = 29.4244 / 1440
#: The signal-to-noise ratio at which Kepler's pipeline reported a signal.
SNR_THRESHOLD = 7.1
#: Quadratic limb darkening for a star that comes with none: round values for a K dwarf.
LIMB_DARKENING = (0.4, 0.28)
#: The paper's false positive probability for a candidate whose own was not calculated (§3.4).
UNCALCULATED_FPP = 0.1
