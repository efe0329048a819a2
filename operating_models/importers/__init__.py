"""Other programs' assessments as operating models, a file or a folder a format."""
