"""Side-by-side benchmarks with checked answers: `python run.py bench [name ...]`."""
