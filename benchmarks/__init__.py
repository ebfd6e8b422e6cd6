"""Measurements of speed. Run each as `python -m benchmarks.<name>`, on a quiet machine."""
