"""Making operating models of other programs' assessments.

A reader for each format gives an `AssessmentHistory`, and `conditioning` makes that a model.
"""

from pathlib import Path

EXAMPLE_FOLDER = Path(__file__).parent / "tables" / "example"  # what `mse new tables` copies
