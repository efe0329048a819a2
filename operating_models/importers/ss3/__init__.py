"""Stock Synthesis assessments as operating models.

`report` finds the tables of a Report.sso, and `at_age` turns them into arrays by morph.
`population`, `fishery` and `spawning` take each sex's morphs together, `future` makes the model's
parts from chosen years, and `importer` assembles and checks the model.
"""

from operating_models.importers.ss3.importer import import_ss3

__all__ = ["import_ss3"]
