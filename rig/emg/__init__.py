"""EMG analysis, the same code live and offline. Arrays are (channels, samples)."""
