"""The DR-PDEE, the GDEE and control variates."""
