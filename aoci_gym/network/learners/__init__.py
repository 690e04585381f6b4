"""The learners that schedule a network, and their training."""
