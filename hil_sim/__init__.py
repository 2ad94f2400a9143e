"""The simulated rig: motor, arm, muscle and DAQ cards, beneath the real driver packages."""
