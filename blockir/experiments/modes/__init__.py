"""The natural frequencies of a part, from the same filter and phase estimation."""
