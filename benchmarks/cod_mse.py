"""The ICES North Sea cod MSE (WKNSMSE 2019), remade beside its published figures.

    python -m benchmarks cod_mse

It needs the 2018 assessment in ../shared/outside, which is not ours to distribute.
"""

import time
from pathlib import Path

import mse
import operating_models
import procedures

FIT = Path(__file__).parents[2] / "shared/outside/age/mse_wknsmse_cod/fit_nocode.rds"
BLIM, CATCH_2018 = 107_000, 53_058
# The long term is 2029-2038. A statistic's biomass is what each year's catch leaves.
WINDOWS = {"catches": (2029, 2038), "biomass": (2028, 2037)}
MEDIANS = (
    mse.Statistic("all_catch", lambda t: t.catch(), summary="overall_median"),
    mse.Statistic("all_ssb", lambda t: t.bsp, summary="overall_median"),
)
LONG_TERM = ["all_catch:catches", "all_ssb:biomass", "risk3:biomass"]
# By target F and trigger: long-term median catch and spawning biomass, and risk 3.
PUBLISHED = {(0.38, 170_000): (54_597, 167_536, 0.036), (0.31, 150_000): (52_610, 195_959, 0.011)}
FORECAST = {"biology_years": 4, "selectivity_years": 3, "recruitment_since": 1998}


def cod(draws: int = 1_000) -> mse.OperatingModel:
    """As the workshop conditioned it, with a hockey stick fitted to each draw's own history."""
    om = operating_models.import_sam(
        FIT,
        draws=draws,
        curves=["hockey-stick"],
        recruitment_years=(1998, 2018),
        residuals="resampled",
        bootstrap=False,
        biology_years=5,
        selectivity_years=5,
    )
    return om.with_trials("cod", mse.Variant(fbar_cap=2.0))


def plan(assessment: mse.Assessment, f_target: float, btrigger: float) -> mse.Procedure:
    """The limit of year y rests on catches to y − 2, and the first quarter's survey to y − 1."""
    rules = [assessment, procedures.IcesAdviceRule(f_target=f_target, btrigger=btrigger)]
    return mse.Procedure("plan", total=rules, data_lag=2, agreed={"total": [CATCH_2018]})


def run(om: mse.OperatingModel, procedure: mse.Procedure, replicates: int):
    judging = {"limit": BLIM, "limit_of": "tonnes", "statistics": MEDIANS, "windows": WINDOWS}
    return mse.run([om], [procedure], replicates=replicates, years=21, workers=1, **judging)


def main(replicates: int = 1_000) -> None:
    if not FIT.exists():
        print(f"Skipped, since {FIT} is not there.")
        return
    om = cod()
    print(f"{'':34}{'Catch (t)':>17}{'SSB (t)':>17}{'Risk 3':>8}{'Failed':>8}{'CPU s':>7}")
    for rule, published in PUBLISHED.items():
        print(f"F {rule[0]}, trigger {rule[1]:,} t")
        print(f"{'  published':34}{published[0]:10,}{published[1]:17,}{published[2]:15.3f}")
        assessments = {
            "variances held": procedures.StateSpaceAssessment(**FORECAST),
            "all estimated every year": procedures.StateSpaceAssessment(1, **FORECAST),
            "shortcut, measured from that": None,
        }
        results = None
        for label, assessment in assessments.items():
            start = time.process_time()
            assessment = assessment or procedures.ShortcutAssessment.from_results(results)
            results = run(om, plan(assessment, *rule), replicates)
            catch, ssb, risk = results["statistic"].sel(metric=LONG_TERM).values.ravel()
            print(
                f"  {label:32}{catch:10,.0f}{catch / published[0] - 1:+7.1%}{ssb:10,.0f}"
                f"{ssb / published[1] - 1:+7.1%}{risk:8.3f}{results['failed_refits'].item():8.0f}"
                f"{time.process_time() - start:7.1f}",
                flush=True,
            )
        print(f"  {assessment}")
    print("Targets: catch within 5%, spawning biomass within 7%, and risk 3 within 0.025.")
