"""Checks a rig with the drive disabled, and gives a remedy for each finding."""
