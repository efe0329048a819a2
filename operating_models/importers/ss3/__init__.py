"""Stock Synthesis assessments as operating models.

`report` finds the tables of a Report.sso, `assessment` turns them into arrays in the assessment's
own structure, `annual` collapses those to one annual stock, and `importer` assembles the model.
"""

from operating_models.importers.ss3.importer import import_ss3

__all__ = ["import_ss3"]
