"""Keeps a catalog in step with a hosted shop, and writes the ranking back. A client of the public API.

`schedule` repeats the round in `rounds`. A folder for each platform gives it a `Shop` (`shop.py`).
"""
