"""The rules that keep the subject safe. Pure logic: no I/O, no clock."""
