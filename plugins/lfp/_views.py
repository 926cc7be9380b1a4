"""How a report shows the LFP analyses."""

from spikeloom.plugins.lfp._phase_distribution import phase_distribution
from spikeloom.plugins.lfp._spectrum import lfp_spectrum

lfp_spectrum.view("curve", "density_db", title="Spectra", label="Power")
lfp_spectrum.view("curve", "theta_hz_by_speed", title="Theta frequency by speed", label="Frequency")
lfp_spectrum.label("theta_prominence_db", "Theta prominence", unit="dB")
lfp_spectrum.label("theta_delta_ratio", "Theta/delta ratio")

phase_distribution.view("histogram", "rate_hz", title="Rate by LFP phase", card=False)
phase_distribution.label("ppc", "PPC")
phase_distribution.label("circular_sd_deg", "Circular SD")
phase_distribution.label("rayleigh_z", "Rayleigh Z")
phase_distribution.label("p_rayleigh", "p Rayleigh")
