"""Verification: run a circuit's gates, and hold its block against a direct assembly.

`check` chooses between two engines. `trial` simulates chosen columns, and alone finds a circuit
guilty. `proof` runs all columns at once, and either clears them or hands `trial` a suspect.
"""
