"""From a wide-band signal to spikes."""
