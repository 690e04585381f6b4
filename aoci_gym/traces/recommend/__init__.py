"""The study behind `aoci trace`: its candidate rules, its figure and its report."""
