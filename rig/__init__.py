"""The rig itself: control, devices, procedures, recording and signal analysis."""
