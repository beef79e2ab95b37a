import os

# SoapySDR's installed modules search the network for radios. No test, nor any program that one starts, may load them.
os.environ["SOAPY_SDR_ROOT"] = os.devnull
os.environ.pop("SOAPY_SDR_PLUGIN_PATH", None)
# Test workers share the cores already, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
