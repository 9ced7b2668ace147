"""Run in EPOS's own environment: fit its broken power laws to the DR25 M dwarfs by its own MCMC."""

import json
import sys
import time
from pathlib import Path

import emcee
import EPOS
import numpy as np

boxes = json.loads(sys.argv[1])
observed, survey = EPOS.kepler.dr25(subsample="M", score=0.0, Gaia=True, Vetting=True)
found = {}
steps = 800
for mode, simulate in (("simulation", True), ("analytic", False)):
    run = EPOS.epos(name=mode, MC=simulate, seed=1)
    run.set_observation(**observed)
    run.set_survey(**survey)
    run.set_parametric(EPOS.fitfunctions.brokenpowerlaw2D)
    add = run.fitpars.add
    add("pps", 2.0, min=0, isnorm=True)
    add("P break", 10.0, min=2, max=50, is2D=True)
    add("a_P", 1.5, min=0, max=5, is2D=True)
    add("b_P", 0.0, dx=0.1, min=-3, max=3, is2D=True)
    add("R break", 2.2, min=1.0, max=4, is2D=True)
    add("a_R", 0.0, dx=0.1, min=-4, max=4, is2D=True)
    add("b_R", -4.0, fixed=True, is2D=True)
    run.set_ranges(xtrim=[0.5, 150], ytrim=[0.7, 6], xzoom=[0.5, 150], yzoom=[1, 4], Occ=True)
    EPOS.run.once(run)
    start = time.process_time()
    EPOS.run.mcmc(run, nMC=steps, nwalkers=24, nburn=steps // 5, npos=None, Saved=False)
    seconds = time.process_time() - start

    chain = run.chain[:, steps // 5 :].swapaxes(0, 1)
    tau = np.median(emcee.autocorr.integrated_time(chain, tol=0))
    run.set_bins(xbins=[box[:2] for box in boxes], ybins=[box[2:] for box in boxes])
    EPOS.occurrence.planets(run)
    EPOS.occurrence.binned(run)
    EPOS.occurrence.parametric(run)
    rates = [run.occurrence["bin"][key].tolist() for key in ("eta", "eta+", "eta-")]
    found[mode] = {"seconds": seconds, "samples": chain[..., 0].size / tau, "rates": rates}
Path("epos.json").write_text(json.dumps(found))
