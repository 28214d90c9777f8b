"""Compares search strategies on recorded surfaces: see docs/benchmarks.md."""
