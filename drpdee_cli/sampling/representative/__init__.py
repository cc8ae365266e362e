"""The representative points of the GDEE."""
