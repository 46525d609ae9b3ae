"""Simulated archives in the real file formats, with a known truth.

The simulator uses the retrieval's own tables, so it tests plumbing and screening, not accuracy.
"""
