"""Models of force from EMG. `model` is the interface, and each published form has its own file."""
