"""Measures our speed beside other libraries. `make bench` runs it: see docs/speed.md."""
