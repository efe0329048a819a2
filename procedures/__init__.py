"""Catch rules, and the management procedures built from them."""

from procedures.aspm import AspmAssessment
from procedures.biomass import FortyTen, HockeyStick
from procedures.bycatch import PUCL, ProportionalBycatch, ResampledCatch, SurveyPUCL
from procedures.controls import FixedLimits
from procedures.effort import SeaDayLimit, sea_day_regression
from procedures.empirical import IndexSlope, IndexTarget
from procedures.generic import (
    f_msy,
    index_slope,
    index_target,
    no_fishing,
    production_model,
    status_quo,
    two_over_three,
)
from procedures.horse_mackerel import CC20, CC30, OMP2, RC, OMP3a, OMP3b, OMP3c, OMP3d
from procedures.ices import ChrRule, RbRule, RfbRule, TwoOverThree
from procedures.limits import (
    BankAndBorrow,
    CatchCap,
    CatchFloor,
    ChangeLimit,
    ConstantCatch,
    RecentCatch,
)
from procedures.reference import FishAtFMSY, NoFishing
from procedures.shortcut import ShortcutAssessment
from procedures.state_space import StateSpaceAssessment
from procedures.surplus_production import ProductionModel, SchaeferAssessment
from procedures.target_f import IcesAdviceRule, SprRule

__all__ = [  # noqa: RUF022 - in the order in which they are listed to users
    "RC",
    "OMP2",
    "OMP3a",
    "OMP3b",
    "OMP3c",
    "OMP3d",
    "CC20",
    "CC30",
    "no_fishing",
    "f_msy",
    "status_quo",
    "index_target",
    "index_slope",
    "two_over_three",
    "production_model",
    "ConstantCatch",
    "RecentCatch",
    "CatchFloor",
    "CatchCap",
    "ChangeLimit",
    "BankAndBorrow",
    "FixedLimits",
    "ResampledCatch",
    "ProportionalBycatch",
    "PUCL",
    "SurveyPUCL",
    "SeaDayLimit",
    "IndexTarget",
    "IndexSlope",
    "TwoOverThree",
    "RbRule",
    "RfbRule",
    "ChrRule",
    "HockeyStick",
    "FortyTen",
    "ProductionModel",
    "StateSpaceAssessment",
    "SchaeferAssessment",
    "AspmAssessment",
    "ShortcutAssessment",
    "IcesAdviceRule",
    "SprRule",
    "NoFishing",
    "FishAtFMSY",
    "sea_day_regression",
]
