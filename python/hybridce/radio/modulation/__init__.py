"""The OFDM waveform of sweeps and of data, and its demodulation."""
