"""Operators as users spell them, and their models: an LCU, and entries without one."""
