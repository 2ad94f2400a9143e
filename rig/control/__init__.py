"""The control loop and the waveforms that it plays."""
