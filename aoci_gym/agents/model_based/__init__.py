"""The learner that fits a model and plans on it."""
