"""The files that rdviz writes and reads: saved runs, exports, uploaded fields and the tables of sweeps."""
