"""The test suite: `python run.py test`."""
