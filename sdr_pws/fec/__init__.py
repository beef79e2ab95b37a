"""Channel coding (TS 36.212 5.1), each encoder beside its decoder. `sdr_pws.arrays` gives the sign of a soft bit."""
