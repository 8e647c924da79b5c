import gc
import os

# No result may depend on what happens to be compiled. The commands that tests start inherit this too.
os.environ["CPSCHED_WAIT_FOR_COMPILER"] = "1"
gc.set_threshold(100_000)  # compiling makes many objects, and little garbage
