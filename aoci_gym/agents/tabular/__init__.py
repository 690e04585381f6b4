"""Q-learning and its average-reward relatives."""
