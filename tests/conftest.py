import os

# SoapySDR's installed modules search the network for radios. No test, nor any program that one starts, may load them.
os.environ["SOAPY_SDR_ROOT"] = os.devnull
os.environ.pop("SOAPY_SDR_PLUGIN_PATH", None)
