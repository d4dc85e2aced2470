"""Verification: simulate a circuit, and hold its block against a direct assembly."""
