"""What an assessment estimates, the short-term forecast from it, and the models that make it."""
