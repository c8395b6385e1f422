"""The fault campaign. docs/faults.md gives its method, and bench/campaign.py runs it."""
