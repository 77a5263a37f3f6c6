"""Full-size studies. Run one with `python -m benchmarks.NAME`; it rewrites `results/NAME.json`."""
