"""Device interfaces and their adapters: the only code that imports driver packages."""
