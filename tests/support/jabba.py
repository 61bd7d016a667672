"""JABBA's posteriors, and the rule for comparing ours with them."""

import math

import numpy as np

CASES = ("albacore_pella", "bigeye_fox", "hake_catch_only", "hake_shape", "lobster_depletion", "swordfish_schaefer")
NAMES = {"K": "k", "psi": "b1_over_k", "MSY": "msy", "Bmsy": "bmsy", "Fmsy": "fmsy", "shape": "m"}
SHARES = (0.025, 0.1, 0.5, 0.9, 0.975)


def share_and_error(met):
    """Of a (chains, draws) array of true and false. The chains are independent, so their spread gives the error."""
    by_chain = met.mean(axis=1)
    return by_chain.mean(), by_chain.std(ddof=1) / math.sqrt(len(by_chain))


def quantile_and_error(sample, share):
    found = np.quantile(sample, share)
    error = 2 * share_and_error(sample <= found)[1]
    return found, np.ptp(np.quantile(sample, np.clip([share - error, share + error], 0, 1))) / 4


def as_jabba_names(draws):
    """JABBA's last status is at the start of the last year of data."""
    found = {**draws, "last_B_Bmsy": draws["b_over_bmsy_by_year"][..., -2], "last_F_Fmsy": draws["f_over_fmsy"]}
    found |= {name.replace("index_sd", "added_sd"): sample for name, sample in draws.items()}
    return found | {theirs: draws[ours] for theirs, ours in NAMES.items()}


def misses(draws, reference):
    """Each difference over what the rule allows, by what is compared: none may be above 1."""
    samples, precise, found = as_jabba_names(draws), reference["precise"], {}
    for name, theirs in precise["posterior"].items():
        for share, value, error in zip(SHARES, theirs["quantiles"], theirs["mc_error"], strict=True):
            ours, our_error = quantile_and_error(samples[name], share)
            slack = (0.005 if share == 0.5 else 0.015) * value
            found[f"{name} {share:.1%}"] = abs(ours - value) / (4 * math.hypot(error, our_error) + slack)
    for name, theirs in reference["posterior"].items():
        ours, our_error = quantile_and_error(samples[name], 0.5)
        allowed = 4 * math.hypot(theirs["mc_error"][2], our_error)
        found[f"{name}, JABBA's own median"] = abs(ours - theirs["quantiles"][2]) / allowed
    for name, theirs in precise["kobe"].items():
        large, heavy = samples["last_B_Bmsy"] > 1, samples["last_F_Fmsy"] > 1
        ours, our_error = share_and_error((large == ("B_above" in name)) & (heavy == ("F_above" in name)))
        found[name] = abs(ours - theirs["p"]) / (4 * math.hypot(theirs["mc_error"], our_error) + 0.005)
    for year, value in enumerate(precise["yearly_median_B_Bmsy"]):
        ours, our_error = quantile_and_error(draws["b_over_bmsy_by_year"][..., year], 0.5)
        found[f"B/Bmsy in year {year + 1}"] = abs(ours - value) / (4 * our_error + 0.005 * value)
    return found
