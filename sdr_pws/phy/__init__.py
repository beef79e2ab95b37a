"""The LTE downlink physical layer (TS 36.211, 36.212, 36.213): functions of samples and grids, with no memory."""
