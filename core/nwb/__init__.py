"""The only code that knows NWB and HDF5."""
