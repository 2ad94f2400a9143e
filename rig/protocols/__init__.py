"""Scripted visits: protocol files, their check, and the sessions that run them."""
